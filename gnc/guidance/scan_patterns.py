"""Lays the lines of a strip, a stereo pair or a wide area on the ground around a place."""

import math
from typing import NamedTuple

import numpy as np

from gnc.environment.access import Abeam
from gnc.environment.frames import zenith_itrs
from gnc.environment.orbit import Orbit
from gnc.guidance.aim_path import Leg, Place
from gnc.guidance.ground_sight import sweep
from gnc.guidance.pointing import Offset
from gnc.maths.vectors import Vec, add_scaled, cross, dot, norm, scale, unit, vec


class Site(NamedTuple):
    """A place as it is seen abeam. `along_itrs` is the way a camera at a fixed roll sweeps it."""

    abeam: Abeam
    centre: Place
    along_itrs: Vec
    sweep_m_s: float
    drift_rad: float
    range_m: float

    @property
    def right_itrs(self) -> Vec:
        return cross(self.along_itrs, self.centre.zenith_itrs)

    def nearest_range_m(self, reach_m: float) -> float:
        """To the ground within `reach_m` of the place, across the track."""
        roll_rad = abs(self.abeam.roll_rad)
        aside_m = max(0.0, self.range_m * math.sin(roll_rad) - reach_m)
        return math.hypot(self.range_m * math.cos(roll_rad), aside_m)


def survey(orbit: Orbit, place_itrs_m: Vec, alt_m: float, abeam: Abeam) -> Site:
    motion = sweep(orbit, Offset(abeam.roll_rad), abeam.utc_s, alt_m)
    zenith = vec(zenith_itrs(np.array([place_itrs_m]))[0])
    velocity_m_s = motion.velocity_itrs_m_s
    along = unit(add_scaled(velocity_m_s, zenith, -dot(velocity_m_s, zenith)))
    centre = Place(place_itrs_m, zenith)
    return Site(abeam, centre, along, norm(velocity_m_s), motion.drift_rad, motion.range_m)


class Scan(NamedTuple):
    """Lines that are all run the same way, since a TDI detector shifts its charge one way only."""

    centres: tuple[Place, ...]
    velocity_itrs_m_s: Vec
    duration_s: float  # of each line
    least_gap_s: float = 0.0

    def legs(self, middle_utc_s: float, gap_s: float, yaw_rad: float | None) -> tuple[Leg, ...]:
        period_s = self.duration_s + gap_s
        first_utc_s = middle_utc_s - period_s * (len(self.centres) - 1) / 2
        return tuple(
            Leg(first_utc_s + n * period_s, self.duration_s, at, self.velocity_itrs_m_s, yaw_rad)
            for n, at in enumerate(self.centres)
        )


def side_by_side(
    site: Site, across_track: bool, count: int, spacing_m: float, length_m: float, speed_m_s: float
) -> Scan:
    """Across the track the rearmost line comes first, which keeps the pitch small."""
    heading, side = site.along_itrs, site.right_itrs
    if across_track:
        heading, side = side, heading
    centres = (site.centre.moved(side, spacing_m * (n - (count - 1) / 2))[0] for n in range(count))
    return Scan(tuple(centres), scale(heading, speed_m_s), length_m / speed_m_s)


def fore_and_aft(site: Site, least_pitch_rad: float, length_m: float, speed_m_s: float) -> Scan:
    duration_s = length_m / speed_m_s
    apart_s = 2 * site.range_m * math.tan(least_pitch_rad) / site.sweep_m_s
    velocity_m_s = scale(site.along_itrs, speed_m_s)
    return Scan((site.centre, site.centre), velocity_m_s, duration_s, apart_s - duration_s)
