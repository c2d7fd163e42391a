"""Vectors and quaternions, as tuples of floats."""
