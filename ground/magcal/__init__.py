"""`onboard magcal`: the flight code's magnetometer calibration, on a log."""
