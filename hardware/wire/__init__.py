"""The devices' protocols: bytes to values and back, with no I/O."""
