"""A person at the console, who flies the published manual procedures by telecommand."""
