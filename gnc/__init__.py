"""Pure numerics: frames, orbit, environment, estimation, guidance and control.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
