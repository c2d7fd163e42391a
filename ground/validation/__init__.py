"""The simulator beside results from flight. docs/validation.md gives each method.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
