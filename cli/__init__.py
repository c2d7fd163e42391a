"""The `onboard` command: one file a subcommand, wiring only.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
