"""The work of those subcommands that have much of it. Each is imported only when it is run."""
