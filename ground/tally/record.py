"""All that the ground has heard of one target."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from bus.messages import TargetRequest
from onboard.planning.screening import SAME_PASS_S


class Note(NamedTuple):
    """Something that was said of a target, and when."""

    utc_s: float
    text: str


class CountedPicture(NamedTuple):
    """A picture that the flight service counted. `time_s` is its event's stamp."""

    time_s: float
    utc_s: float
    picture_id: object


class Evidence(NamedTuple):
    """A simulator's truth: the passes that yielded a good picture, and why others did not."""

    passes: int = 0
    flaws: tuple[Note, ...] = ()


@dataclass(slots=True)
class TargetRecord:
    """`absence` says why the spacecraft does not hold the target, and is empty if it does.

    `listed` is the stamp of the last word on how many pictures remain, and that number.
    `setbacks` are dated by the pass that they cost. Each of `lost` has the stamp of its loss.
    """

    request: TargetRequest | None = None
    asked: int = 0
    absence: str = ""
    cancelled: bool = False
    manual: bool = False
    triggered: bool = False
    listed: tuple[float, int] = (-math.inf, 0)
    taken: list[CountedPicture] = field(default_factory=list)
    lost: list[tuple[CountedPicture, float]] = field(default_factory=list)
    passes_utc_s: list[float] = field(default_factory=list)
    setbacks: list[Note] = field(default_factory=list)
    left_out: Note | None = None
    set_aside: Note | None = None

    @property
    def remaining(self) -> int:
        """It goes by stamps, as MQTT keeps no order between a plan and an event."""
        if self.absence:
            return 0
        since_s, remaining = self.listed
        remaining -= sum(picture.time_s > since_s for picture in self.taken)
        remaining += sum(picture.time_s <= since_s < lost_s for picture, lost_s in self.lost)
        return max(remaining, 0)

    def note_pass(self, utc_s: float) -> None:
        if not any(same_pass(utc_s, other_s) for other_s in self.passes_utc_s):
            self.passes_utc_s.append(utc_s)

    def note_setback(self, setback: Note) -> None:
        """The last word on a pass stands for it."""
        self.forget_setback(setback.utc_s)
        self.setbacks.append(setback)

    def forget_setback(self, utc_s: float) -> None:
        self.setbacks = [each for each in self.setbacks if not same_pass(each.utc_s, utc_s)]


def same_pass(a_utc_s: float, b_utc_s: float) -> bool:
    return abs(a_utc_s - b_utc_s) <= SAME_PASS_S
