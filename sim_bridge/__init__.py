"""The simulator: truth models, device models and the bridge to the bus.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
