"""Where a sky target truly lies, as seen from the spacecraft. Aberration is left out."""

import math

import erfa

from bus.messages import CameraTrigger, Vector
from sim_bridge.engine import TrueState
from sim_bridge.kernel.vectors import add, scale, unit


def sky_sight_gcrs(trigger: CameraTrigger, state: TrueState) -> Vector | None:
    """None if the trigger is aimed at the ground."""
    if trigger.body:
        body_m = state.moon_gcrs_m if trigger.body == "moon" else scale(state.sun_gcrs, erfa.DAU)
        return topocentric(body_m, state.position_gcrs_m)
    if trigger.ra_deg is None or trigger.dec_deg is None:
        return None
    x, y, z = erfa.s2c(math.radians(trigger.ra_deg), math.radians(trigger.dec_deg)).tolist()
    return x, y, z


def topocentric(body_gcrs_m: Vector, observer_gcrs_m: Vector) -> Vector:
    return unit(add(body_gcrs_m, observer_gcrs_m, -1.0))


def ra_dec_deg(direction: Vector) -> tuple[float, float]:
    x, y, z = direction
    return math.degrees(math.atan2(y, x)) % 360, math.degrees(math.atan2(z, math.hypot(x, y)))
