"""MCAP recordings: made by a service, read back, and replayed. docs/recordings.md has more."""
