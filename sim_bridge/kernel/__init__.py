"""The part of the simulator that numba compiles: everything that happens between two events."""
