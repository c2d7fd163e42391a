"""SGP4 mean elements as a vector that a filter can correct, and SGP4's derivatives by it.

The vector is equinoctial (Broucke and Cefola, 1972), so a circular or an equatorial orbit is no
special case. Its angles are scaled to metres in a low orbit. States are in TEME, in m and m/s.
"""

import math

import numpy as np
from msgspec.structs import replace
from sgp4.api import Satrec

from config.elements import Elements
from config.times import DAY_S
from gnc.environment.ephemeris import OrbitLostError
from gnc.environment.frames import EARTH_GM_M3_S2
from gnc.maths.vectors import Array, Vec, add_scaled, cross, dot, norm, scale, unit, vec

RADIUS_M = 7e6
# The mean longitude (m), its rate (m/day), B*, the eccentricity vector and the node vector (m).
LONGITUDE, MOTION, BSTAR, SHAPE, PLANE, SIZE = 0, 1, 2, slice(3, 5), slice(5, 7), 7

# SGP4 rounds an eccentricity of under 7 m up, so its nudge must be larger than that.
_NUDGES = np.array([1.0, 1.0, 1e-8, 30.0, 30.0, 1.0, 1.0])
_ITERATIONS = 4  # Each gains the three digits of J2.


def as_vector(elements: Elements) -> Array:
    node_rad = math.radians(elements.raan_deg)
    perigee_rad = node_rad + math.radians(elements.argument_of_perigee_deg)
    tilt = math.tan(math.radians(elements.inclination_deg) / 2)
    vector = np.array(
        [
            perigee_rad + math.radians(elements.mean_anomaly_deg),
            elements.mean_motion_rev_day * math.tau,
            elements.bstar / RADIUS_M,
            elements.eccentricity * math.cos(perigee_rad),
            elements.eccentricity * math.sin(perigee_rad),
            tilt * math.cos(node_rad),
            tilt * math.sin(node_rad),
        ]
    )
    return np.asarray(RADIUS_M * vector)


def with_vector(elements: Elements, vector: Array) -> Elements:
    """The name and the epoch stay."""
    longitude_rad, motion_rad_day, _, f, g, h, k = (vector / RADIUS_M).tolist()
    node_rad, perigee_rad = math.atan2(k, h), math.atan2(g, f)
    return replace(
        elements,
        inclination_deg=math.degrees(2 * math.atan(math.hypot(h, k))),
        raan_deg=math.degrees(node_rad) % 360,
        eccentricity=math.hypot(f, g),
        argument_of_perigee_deg=math.degrees(perigee_rad - node_rad) % 360,
        mean_anomaly_deg=math.degrees(longitude_rad - perigee_rad) % 360,
        mean_motion_rev_day=motion_rad_day / math.tau,
        bstar=float(vector[BSTAR]),
    )


def through_state(utc_s: float, state: Array, like: Elements | None = None) -> Elements:
    """The elements of this epoch for which SGP4 gives this state, with `like`'s name and drag."""
    like = like or Elements(
        epoch_utc_s=0.0,
        inclination_deg=0.0,
        raan_deg=0.0,
        eccentricity=0.0,
        argument_of_perigee_deg=0.0,
        mean_anomaly_deg=0.0,
        mean_motion_rev_day=0.0,
        bstar=0.0,
    )
    like = replace(like, epoch_utc_s=utc_s)
    vector = wanted = _osculating(state, like.bstar)
    for _ in range(_ITERATIONS):
        found = _osculating(_states([with_vector(like, vector).satrec()], 0.0)[0], like.bstar)
        vector = vector + (wanted - found)
    return with_vector(like, vector)


def apart_m(a: Elements, b: Elements, utc_s: float) -> float:
    """Infinite if either gives no orbit at this time."""
    try:
        first, second = (_states([each.satrec()], utc_s - each.epoch_utc_s)[0] for each in (a, b))
    except OrbitLostError:
        return math.inf
    return math.dist(first[:3], second[:3])


def local_axes(state: Array) -> Array:
    """Rows: along the track, along the orbit's normal, and up."""
    x, y, z, *velocity_m_s = state.tolist()
    up = unit((x, y, z))
    normal = unit(cross(up, vec(velocity_m_s)))
    return np.array([cross(normal, up), normal, up])


class Linearised:
    """SGP4 about one set of elements."""

    def __init__(self, elements: Elements) -> None:
        nudged = as_vector(elements) + np.diag(_NUDGES)
        self._records = [elements.satrec(), *(with_vector(elements, v).satrec() for v in nudged)]

    def at(self, after_s: float) -> tuple[Array, Array]:
        """The state so long after the epoch, and its derivative by the vector."""
        states = _states(self._records, after_s)
        return states[0], (states[1:] - states[0]).T / _NUDGES


def _states(records: list[Satrec], after_s: float) -> Array:
    results = [record.sgp4_tsince(after_s / 60) for record in records]
    if any(error for error, _, _ in results):
        raise OrbitLostError("the elements give no orbit at this date")
    return np.multiply(1e3, [at_km + speed_km_s for _, at_km, speed_km_s in results])


def _osculating(state: Array, bstar: float) -> Array:
    position_m: Vec = vec(state[:3])
    velocity_m_s: Vec = vec(state[3:])
    momentum_m2_s, radius_m = cross(position_m, velocity_m_s), norm(position_m)
    per_axis_m = 2 / radius_m - dot(velocity_m_s, velocity_m_s) / EARTH_GM_M3_S2
    pull = scale(cross(velocity_m_s, momentum_m2_s), 1 / EARTH_GM_M3_S2)
    to_perigee = add_scaled(pull, position_m, -1 / radius_m)
    if not (eccentricity := norm(to_perigee)) < 0.9:
        raise OrbitLostError("the position and the velocity are of no low orbit")
    x, y, z = unit(momentum_m2_s)
    h, k = -y / (1 + z), x / (1 + z)
    first = unit((1 + h * h - k * k, 2 * h * k, -2 * k))
    second = cross((x, y, z), first)
    f, g = dot(to_perigee, first), dot(to_perigee, second)
    perigee_rad = math.atan2(g, f)
    true_rad = math.atan2(dot(position_m, second), dot(position_m, first)) - perigee_rad
    eccentric_rad = math.atan2(
        math.sqrt(1 - eccentricity**2) * math.sin(true_rad), eccentricity + math.cos(true_rad)
    )
    longitude_rad = perigee_rad + eccentric_rad - eccentricity * math.sin(eccentric_rad)
    motion_rad_day = math.sqrt(EARTH_GM_M3_S2 * per_axis_m**3) * DAY_S
    return np.multiply(RADIUS_M, [longitude_rad, motion_rad_day, bstar / RADIUS_M, f, g, h, k])
