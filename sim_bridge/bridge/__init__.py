"""The simulator on the bus: in lockstep, paced, or in real time."""
