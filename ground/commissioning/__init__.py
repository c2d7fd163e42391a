"""What commissioning has found: a page for people, and a profile with the measured values."""
