"""What the actuators were told, and when each command took effect."""

import math
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from bus.messages import Message
from gnc.maths.vectors import ZERO, Vec, add_scaled
from onboard.types import NOTHING, BusState

_NEAR_S = 1e-3  # Nobody can say which of two such instants came first.
_KEPT_S = 2.0  # before the last reading, beyond the bus's margin


class Drive(Enum):
    """How a wheel was driven, which gives the shape of its momentum between two readings."""

    TORQUE = auto()  # a straight line
    SPEED = auto()  # a quick step, then constant
    GYRO_LOOP = auto()  # ragged, from the gyro's noise


class WheelSetpoint(NamedTuple):
    drive: Drive
    value: float = 0.0  # the torque after friction in N m, or the momentum in N m s
    pressed: bool = False  # It is driven so hard that its speed must change.


class CoilState(NamedTuple):
    """The coils carry `dipole_body_a_m2` until `off_steady_s`."""

    dipole_body_a_m2: Vec = ZERO
    off_steady_s: float = -math.inf
    test_a: tuple[float, ...] | None = None  # the currents, if they are a test's


class Actuation(NamedTuple):
    """A round's commands, and what they do from `effective_s` on."""

    effective_s: float = -math.inf
    commands: tuple[Message, ...] = ()
    wheels: Mapping[str, WheelSetpoint] = NOTHING
    coils: CoilState = CoilState()


class Span(NamedTuple):
    actuation: Actuation
    start_s: float
    duration_s: float


class ActuationHistory(NamedTuple):
    """The recent actuations in order, with those that are still on their way."""

    actuations: tuple[Actuation, ...] = (Actuation(),)

    def then(self, actuation: Actuation, read_s: float, bus: BusState) -> "ActuationHistory":
        kept, since_s = self.actuations, read_s - _KEPT_S - bus.margin_s
        while len(kept) > 1 and kept[1].effective_s < since_s:
            kept = kept[1:]
        return ActuationHistory((*kept, actuation))

    def spans(self, start_s: float, end_s: float) -> list[Span]:
        """Those in force between two times, in order."""
        spans = []
        for actuation in reversed(self.actuations):
            if (from_s := max(actuation.effective_s, start_s)) < end_s:
                spans.append(Span(actuation, from_s, end_s - from_s))
                end_s = from_s
            if end_s <= start_s:
                break
        return spans[::-1]

    def around(self, start_s: float, end_s: float, bus: BusState) -> list[Actuation]:
        """Those that may have been in force, however they were delayed."""
        return [span[0] for span in self.spans(start_s - bus.margin_s, end_s + bus.margin_s)]

    def coils_quiet(self, read_s: float, settling_s: float, bus: BusState) -> bool:
        """Whether the coils' own field had surely died away."""
        since_s = read_s - settling_s - _NEAR_S
        return all(
            each.coils.off_steady_s + bus.margin_s < since_s
            for each in self.around(since_s, read_s + _NEAR_S, bus)
        )


def mean_dipole_body_a_m2(spans: list[Span], duration_s: float) -> Vec:
    dipole_a_m2 = ZERO
    for actuation, start_s, span_s in spans:
        if (on_s := min(span_s, actuation.coils.off_steady_s - start_s)) > 0:
            dipole_a_m2 = add_scaled(
                dipole_a_m2, actuation.coils.dipole_body_a_m2, on_s / duration_s
            )
    return dipole_a_m2
