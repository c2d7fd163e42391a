"""From measurements to the orbit, the attitude and the momentum."""
