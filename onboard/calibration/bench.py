"""What a calibration sees in each cycle, and what it asks for in return.

A procedure is a generator that yields one `Want` in each cycle.
"""

from collections.abc import Generator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from bus.messages import CameraPreview, Mode
from gnc.craft import Craft
from gnc.estimate import Estimate
from gnc.orbit import Orbit, Surroundings
from gnc.pointing import Pointing
from gnc.quaternions import Quat
from modes.situation import Activity, Goal
from onboard.execution.payload import Payload
from onboard.mission import Mission
from onboard.outbox import Outbox


class Cycle(NamedTuple):
    """`fixes` holds the body's attitude now, by each tracker that has just reported one."""

    orbit: Orbit
    here: Surroundings
    mode: Mode
    estimate: Estimate
    fixes: Mapping[str, Quat]
    usable: frozenset[str]


class Want(NamedTuple):
    """No picture is planned before `busy_until_utc_s`."""

    goal: Goal
    busy_until_utc_s: float
    devices: frozenset[str] = frozenset()

    @classmethod
    def waiting(cls, reason: str, busy_until_utc_s: float) -> "Want":
        return cls(Goal(Activity.IDLE, reason), busy_until_utc_s)

    @classmethod
    def holding(
        cls, pointing: Pointing, reason: str, busy_until_utc_s: float, devices: frozenset[str]
    ) -> "Want":
        return cls(Goal(Activity.IMAGE, reason, guide=pointing), busy_until_utc_s, devices)


_Result = TypeVar("_Result")
Procedure = Generator[Want, None, _Result]


class NotNowError(Exception):
    """Why a calibration must wait."""


@dataclass
class Bench:
    craft: Craft
    mission: Mission
    payload: Payload
    outbox: Outbox
    now: Cycle
    preview: CameraPreview | None = None

    @property
    def utc_s(self) -> float:
        return self.now.here.utc_s

    @property
    def trackers(self) -> list[str]:
        """The usable ones. The first is the reference for the rest, and for the camera."""
        return [name for name in self.craft.profile.star_trackers.names if name in self.now.usable]
