"""Status, plan and description, for the ground."""
