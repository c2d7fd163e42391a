"""The flight service: cycle, planner, executive, telecommands and health.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
