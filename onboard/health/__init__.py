"""Finds out which devices can be relied on, and what to do about the rest."""
