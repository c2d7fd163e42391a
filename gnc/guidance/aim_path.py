"""Line-of-sight guidance (Kim et al., section IV): attitude from a path of the aim point.

The path is a chain of legs, on which the camera runs, joined by turnarounds of constant
acceleration. It begins and ends at a fixed roll, so that ordinary slews lead to it and from it.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from gnc.environment.orbit import Orbit, OrbitState
from gnc.guidance.ground_sight import ground_point_itrs_m, offset_towards
from gnc.guidance.pointing import Offset, Reference
from gnc.maths.quaternions import Quat, rotate_back, turn_between
from gnc.maths.vectors import Vec, add, combine, norm, scale, sub, unit, vec

RUN_UP_S = 5.0  # on a leg before its exposure, for the feedback to settle (the paper's t_stable)
RUN_OUT_S = 1.0  # after it, so that a late shutter still sees the leg

_MEAN_RADIUS_M = 6371e3
_STEP_S = 0.25  # of the finite differences, and the control cycle over which torque is fed forward

Aim = tuple[float, ...]  # the aim point in ITRS, in metres, then the yaw


class Place(NamedTuple):
    point_itrs_m: Vec
    zenith_itrs: Vec

    def moved(self, heading_itrs: Vec, distance_m: float) -> tuple["Place", Vec]:
        """Along a great circle, and the heading there. It is within 200 m of WGS-84 for 750 km."""
        cos, sin = math.cos(distance_m / _MEAN_RADIUS_M), math.sin(distance_m / _MEAN_RADIUS_M)
        axes = heading_itrs, self.zenith_itrs
        step_m = scale(combine(axes, (sin, cos - 1)), _MEAN_RADIUS_M)
        there = Place(add(self.point_itrs_m, step_m), combine(axes, (sin, cos)))
        return there, combine(axes, (cos, -sin))


class Leg(NamedTuple):
    """A steady scan through a place, or with no velocity a stare at it.

    With no `yaw_rad` the yaw is steered, to keep the image's motion along the columns.
    """

    middle_utc_s: float
    duration_s: float
    centre: Place
    velocity_itrs_m_s: Vec
    yaw_rad: float | None

    @property
    def exposure_utc_s(self) -> tuple[float, float]:
        return self.middle_utc_s - self.duration_s / 2, self.middle_utc_s + self.duration_s / 2

    @property
    def span_utc_s(self) -> tuple[float, float]:
        opens_utc_s, closes_utc_s = self.exposure_utc_s
        return opens_utc_s - RUN_UP_S, closes_utc_s + RUN_OUT_S

    def aim(self, orbit: Orbit, orbit_state: OrbitState) -> Aim:
        distance_m = norm(self.velocity_itrs_m_s) * (orbit_state.utc_s - self.middle_utc_s)
        (point_m, _), heading = self.centre.moved(unit(self.velocity_itrs_m_s), distance_m)
        if self.yaw_rad is not None:
            return *point_m, self.yaw_rad
        q_unyawed = offset_towards(orbit, orbit_state, point_m).attitude(orbit_state)
        x, y, _ = rotate_back(q_unyawed, orbit.gcrs_from_itrs(orbit_state.utc_s, heading))
        return *point_m, math.atan2(y, x)


class Rest(NamedTuple):
    roll_rad: float
    yaw_rad: float = 0.0

    def aim(self, orbit: Orbit, orbit_state: OrbitState) -> Aim:
        q_rolled = Offset(self.roll_rad).attitude(orbit_state)
        return *ground_point_itrs_m(orbit, orbit_state, q_rolled, 0.0), self.yaw_rad


def _aim_and_rate(orbit: Orbit, piece: Leg | Rest, utc_s: float) -> list[tuple[float, float]]:
    early, late = (piece.aim(orbit, orbit.at(utc_s + s)) for s in (-_STEP_S / 8, _STEP_S / 8))
    return [((a + b) / 2, (b - a) * 4 / _STEP_S) for a, b in zip(early, late, strict=True)]


class Turnaround:
    """Two halves of constant acceleration, which match position and velocity at both ends."""

    def __init__(
        self, orbit: Orbit, before: Leg | Rest, after: Leg | Rest, span_utc_s: tuple[float, float]
    ) -> None:
        self.span_utc_s = start_utc_s, end_utc_s = span_utc_s
        total_s = end_utc_s - start_utc_s
        self._first: list[tuple[float, float, float]] = []
        self._second: list[tuple[float, float, float]] = []
        ends = _aim_and_rate(orbit, before, start_utc_s), _aim_and_rate(orbit, after, end_utc_s)
        for (p0, v0), (p1, v1) in zip(*ends, strict=True):
            self._first.append((p0, v0, (4 * (p1 - p0) - total_s * (3 * v0 + v1)) / total_s**2))
            self._second.append((p1, v1, (total_s * (v0 + 3 * v1) - 4 * (p1 - p0)) / total_s**2))

    def aim(self, orbit: Orbit, orbit_state: OrbitState) -> Aim:
        since_s, until_s = (orbit_state.utc_s - utc_s for utc_s in self.span_utc_s)
        terms, s = (self._first, since_s) if since_s < -until_s else (self._second, until_s)
        return tuple(p + s * (v + s * a / 2) for p, v, a in terms)


def attitude_on(piece: Leg | Rest | Turnaround, orbit: Orbit, orbit_state: OrbitState) -> Quat:
    *point_m, yaw_rad = piece.aim(orbit, orbit_state)
    roll_rad, pitch_rad, _ = offset_towards(orbit, orbit_state, vec(point_m))
    return Offset(roll_rad, pitch_rad, yaw_rad).attitude(orbit_state)


def lead_in(orbit: Orbit, rest: Rest, leg: Leg, duration_s: float) -> Turnaround:
    return Turnaround(orbit, rest, leg, (leg.span_utc_s[0] - duration_s, leg.span_utc_s[0]))


def lead_out(orbit: Orbit, leg: Leg, rest: Rest, duration_s: float) -> Turnaround:
    return Turnaround(orbit, leg, rest, (leg.span_utc_s[1], leg.span_utc_s[1] + duration_s))


def turnarounds(orbit: Orbit, legs: Sequence[Leg]) -> list[Turnaround]:
    return [Turnaround(orbit, a, b, (a.span_utc_s[1], b.span_utc_s[0])) for a, b in pairwise(legs)]


class Route(NamedTuple):
    """All that fixes a path, but for the orbit."""

    rest: Rest
    lead_in_s: float
    legs: tuple[Leg, ...]
    lead_out_s: float

    @property
    def span_utc_s(self) -> tuple[float, float]:
        first, last = self.legs[0], self.legs[-1]
        return first.span_utc_s[0] - self.lead_in_s, last.span_utc_s[1] + self.lead_out_s

    def delayed(self, delay_s: float) -> "Route":
        legs = (leg._replace(middle_utc_s=leg.middle_utc_s + delay_s) for leg in self.legs)
        return self._replace(legs=tuple(legs))


class AimPath:
    """A pointing that follows a route, and holds its roll before and after."""

    def __init__(self, orbit: Orbit, route: Route) -> None:
        self._orbit, self._route = orbit, route
        rest, lead_in_s, legs, lead_out_s = route
        pieces: list[Leg | Turnaround] = [
            lead_in(orbit, rest, legs[0], lead_in_s),
            *legs,
            *turnarounds(orbit, legs),
            lead_out(orbit, legs[-1], rest, lead_out_s),
        ]
        pieces.sort(key=lambda piece: piece.span_utc_s)
        self._starts_utc_s = [*(piece.span_utc_s[0] for piece in pieces), route.span_utc_s[1]]
        self._pieces: list[Leg | Rest | Turnaround] = [rest, *pieces, rest]

    def attitude(self, orbit_state: OrbitState) -> Quat:
        piece = self._pieces[bisect_right(self._starts_utc_s, orbit_state.utc_s)]
        return attitude_on(piece, self._orbit, orbit_state)

    def reference(self, orbit_state: OrbitState) -> Reference:
        if not self._starts_utc_s[0] - 2 * _STEP_S < orbit_state.utc_s < self._starts_utc_s[-1]:
            roll_rad, yaw_rad = self._route.rest
            return Offset(roll_rad, 0.0, yaw_rad).reference(orbit_state)
        attitudes = [
            self.attitude(self._orbit.at(orbit_state.utc_s + n * _STEP_S)) for n in (-1, 0, 1, 2)
        ]
        last_rad, this_rad, next_rad = (turn_between(a, b) for a, b in pairwise(attitudes))
        return Reference(
            attitudes[1],
            scale(add(last_rad, this_rad), 0.5 / _STEP_S),
            scale(sub(next_rad, last_rad), 0.5 / _STEP_S**2),
        )
