"""Measures in flight how the trackers and the camera sit on the body."""
