"""From sensor messages to the attitude, the orbit and the momentum of the wheels."""
