"""Opportunities, contacts and plans for a scenario, from the flight code and with no simulator."""
