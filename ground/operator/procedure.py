"""What the operator asks of a published procedure."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from bus.messages import Status
from config.scenario import Target


class TargetPass(NamedTuple):
    """A target at the instant that it is abeam."""

    target: Target
    utc_s: float
    roll_rad: float


class Procedure(Protocol):
    """It writes its telecommands into the operator's `CommandLoad`."""

    @property
    def gap_s(self) -> float:
        """The least time between two pictures."""

    def open(self) -> None:
        """Write what the first upload needs."""

    def review(self, now_utc_s: float, telemetry: Sequence[Status]) -> None:
        """Read what was recorded since the last contact, and correct what needs it."""

    def start_utc_s(self, target_pass: TargetPass, now_utc_s: float) -> float | None:
        """When the first command for a picture would run, or None if it cannot be taken."""

    def take(self, passes: Sequence[TargetPass], now_utc_s: float) -> None:
        """Write the commands for these pictures, which are in time order and far enough apart."""
