"""Attitude from sensors: TRIAD, and the multiplicative Kalman filter with its dynamics."""
