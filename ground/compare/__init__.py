"""Autonomy against the operator, on the same seeds."""
