"""What the flight service keeps through a restart. docs/store.md gives the format."""
