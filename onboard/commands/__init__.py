"""Telecommands: each is checked, stored, done once and answered."""
