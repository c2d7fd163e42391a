"""What a phase asks of the wheels, the coils and the sensors until the next cycle."""

from enum import Enum, auto
from typing import Literal, NamedTuple

from gnc.pointing import Reference

FAST_PERIOD_S = 0.25
STEADY_PERIOD_S = 2.0


class Coast(NamedTuple):
    """Every wheel off."""


class HoldBias(NamedTuple):
    """The bias wheel at constant speed; the others off."""


class DampRates(NamedTuple):
    """Stop the body with all wheels."""


class Track(NamedTuple):
    """Follow a reference with all wheels."""

    reference: Reference


class WheelDamper(NamedTuple):
    """A transverse wheel whose drive damps nutation on its own gyro. Axis 0 is x, and 2 is z."""

    wheel: str
    axis: int
    angle_mode: bool


class Pitch(NamedTuple):
    """Turn about the bias with its wheel alone."""

    error_rad: float
    rate_rad_s: float
    wheel_damper: WheelDamper | None = None
    coil_damper: bool = False


class DriveOrder(NamedTuple):
    """Turn the body by an angle, hold its rate, or spin the rotor to a share of the bias."""

    kind: Literal["angle", "rate", "bias_share"]
    value: float  # rad, rad/s or a ratio


class ScriptStep(NamedTuple):
    """From its time on, the drives of the wheels along x, y and z fly by themselves."""

    utc_s: float
    orders: tuple[DriveOrder, DriveOrder, DriveOrder]


Steering = Coast | HoldBias | DampRates | Track | Pitch | ScriptStep


class Coils(Enum):
    OFF = auto()
    TRIM = auto()  # Cancel the residual dipole.
    STEER = auto()  # Trim, and bring the momentum to the bias, or to zero where there is none.
    DETUMBLE = auto()  # Trim, and shed momentum whichever way it points.


class Demand(NamedTuple):
    period_s: float
    steering: Steering
    coils: Coils
    sensors: frozenset[str]
    currents_a: tuple[float, ...] | None = None  # the ground's, in place of trim and control
