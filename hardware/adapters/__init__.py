"""The built-in adapters, one a file."""
