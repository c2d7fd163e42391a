"""Fits of a sensor's errors to a batch of its readings."""
