"""Finds a device that is reversed or swapped, stops it from doing harm, and corrects for it."""
