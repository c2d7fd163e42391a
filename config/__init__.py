"""Typed schemas, readers for users' files, and the shipped profiles and scenarios.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
