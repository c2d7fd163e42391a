"""Flying a scenario, and writing its folder."""
