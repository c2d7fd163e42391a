"""Messages, topics, codec, transports and clocks.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
