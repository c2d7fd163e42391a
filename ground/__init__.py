"""The ground's side: uploads, runs and reports.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
