"""The public interface for adapters of your own. docs/hardware.md has a worked example.

Name a subclass of `Adapter` in the entry-point group `onboard.adapters`.
"""

from collections.abc import Iterable
from typing import Any, ClassVar

from msgspec import Struct

from bus import messages

__all__ = ["Adapter", "RefusedError", "Settings", "messages"]


class Settings(Struct, kw_only=True, frozen=True, forbid_unknown_fields=True):
    """An adapter's keys in the hardware file. Declare them as the typed fields of a subclass."""


class RefusedError(Exception):
    """The device cannot do what a command asks. The text says why."""


class Adapter:
    """Drives one device, from a thread of its own: its methods may block, and never overlap.

    Raise `TimeoutError` for a missed answer, and any other `OSError` for a lost connection. After
    three of the first in a row, or one of the second, the adapter is closed and opened again.
    """

    settings_type: ClassVar[type[Settings]] = Settings

    def __init__(self, device: str, settings: Any) -> None:
        """`device` is the table's name, and `settings` a `settings_type`. Do no I/O here."""
        self.device = device
        self.settings = settings

    def open(self) -> str:
        """Connect to the device, which has just got power or was lost, and say what it is."""
        return "open"

    def read(self, time_s: float) -> Iterable[messages.Sensor]:
        """The readings for the round that began at `time_s` on the spacecraft's clock."""
        return ()

    def obey(self, command: messages.Actuator) -> None:
        """Carry out a command, or raise `RefusedError`."""
        raise RefusedError("the device takes no commands")

    def rest(self) -> None:
        """Bring the actuator to zero: its command has expired, or it is being switched off."""

    def close(self) -> None:
        """Let go of the device. This also follows an `open` that failed."""
