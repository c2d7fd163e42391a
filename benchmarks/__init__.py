"""Measurements of the planner. `make bench` runs them all; each prints its method."""
