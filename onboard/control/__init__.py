"""From a mode's demand to commands for wheels, coils and power switches."""
