"""Adapters for real devices.

Private, but for `hardware.plugin`: docs/hardware.md describes it.
"""

__all__: list[str] = []
