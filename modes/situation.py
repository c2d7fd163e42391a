"""What a phase is told in each cycle."""

from enum import Enum, auto
from typing import NamedTuple

from bus.messages import Mode
from config.profile import FlightParameters
from gnc.craft import Craft
from gnc.estimate import Estimate
from gnc.orbit import Orbit, Surroundings
from gnc.pointing import NADIR, Offset, Pointing
from gnc.vectors import Vec
from gnc.wheel_array import WheelArray
from modes.demand import ScriptStep


class Activity(Enum):
    SLEEP = auto()
    IDLE = auto()
    STAR_FIX = auto()
    IMAGE = auto()
    RECOVER = auto()


class Goal(NamedTuple):
    """What the executive wants now, and the attitude that goes with it or follows it.

    An `urgent` picture leaves no time to spare. A `forced` mode is one that the ground asked for.
    A picture may have a `guide` to follow in place of `pointing`, or a `script` to fly from it.
    A forced mode is flown `by_hand` while the ground has orders for the wheels.
    The spacecraft is `at_leisure` while no picture is near and no device needs attention.
    With `blind_ahead` it waits for a picture at which no tracker will see.
    """

    activity: Activity
    reason: str
    pointing: Offset = NADIR
    urgent: bool = False
    forced: Mode | None = None
    guide: Pointing | None = None
    script: tuple[ScriptStep, ...] = ()
    by_hand: bool = False
    at_leisure: bool = False
    blind_ahead: bool = False

    @property
    def aim(self) -> Pointing:
        return self.guide or self.pointing


class Location(NamedTuple):
    orbit: Orbit
    here: Surroundings


class Situation(NamedTuple):
    """`estimate` means nothing until `rates_known`. `wheels` and `usable` leave out what failed.

    Without a `location` only safe mode is flown.
    """

    steady_s: float
    craft: Craft
    parameters: FlightParameters
    location: Location | None
    rates_known: bool
    estimate: Estimate
    star_fix_age_s: float
    light_body: Vec | None
    wheels: WheelArray
    usable: frozenset[str]
    running: frozenset[str]
    goal: Goal

    @property
    def orbit(self) -> Orbit:
        assert self.location
        return self.location.orbit

    @property
    def here(self) -> Surroundings:
        assert self.location
        return self.location.here

    @property
    def can_slew(self) -> bool:
        return self.wheels.spans_three_axes

    @property
    def can_steer(self) -> bool:
        return self.can_slew or self.craft.bias_wheel in self.usable

    @property
    def pitch_only(self) -> bool:
        """Whether roll and yaw must be left to the bias, outside slews and pictures."""
        has_pitch = self.craft.bias_wheel in self.usable
        return has_pitch and not (self.can_slew and self.parameters.nutation_damper == "auto")
