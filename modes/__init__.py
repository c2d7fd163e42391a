"""The mode machine, and one file for each phase.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
