"""When places on the ground come abeam: in the plane of nadir and the orbit normal.

At that instant a roll alone puts the camera on the place.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnc import ephemeris
from gnc.frames import dots, units, zenith_itrs
from gnc.orbit import Orbit
from gnc.vectors import Array, Vec, dot, sub

STEP_S = 60.0  # Cubic interpolation on this grid is good to a few metres.


class Opportunities(NamedTuple):
    """Parallel arrays in time order. `place` indexes the places that were searched."""

    place: NDArray[np.intp]
    utc_s: Array
    roll_rad: Array
    sun_elevation_rad: Array


class Abeam(NamedTuple):
    utc_s: float
    roll_rad: float


def _cubic(rows: Array, step: NDArray[np.intp], u: Array) -> Array:
    """Lagrange interpolation at a fraction `u` of the way from row `step` to the next."""
    u = u[:, None]
    outer, inner = u * (u - 1) / 6, (u + 1) * (u - 2) / 2
    return np.asarray(
        outer * ((u + 1) * rows[step + 2] - (u - 2) * rows[step - 1])
        + inner * ((u - 1) * rows[step] - u * rows[step + 1])
    )


class GroundTrack:
    """The orbit over a span of up to a day, in Earth-fixed axes, ready to be searched."""

    def __init__(self, orbit: Orbit, start_utc_s: float, end_utc_s: float) -> None:
        self._span_utc_s = start_utc_s, end_utc_s
        first, last = math.floor(start_utc_s / STEP_S) - 1, math.ceil(end_utc_s / STEP_S) + 2
        self._utc_s = STEP_S * np.arange(first, last + 1, dtype=np.float64)
        track = orbit.track(self._utc_s)
        self._position_m = track.itrs(track.position_gcrs_m)
        self._normal = track.itrs(track.normal_gcrs())
        self._forward = np.cross(self._normal, units(self._position_m))
        self._sun = track.itrs(ephemeris.sun_gcrs(self._utc_s))

    def opportunities(self, places_itrs_m: Array) -> Opportunities:
        """Each time in the span at which a place is abeam and above the horizon, at any roll."""
        ahead = self._forward[1:-1] @ places_itrs_m.T > 0
        step, place = np.nonzero(ahead[:-1] & ~ahead[1:])
        step += 1
        # Drop at once those that are below the horizon by more than a step's travel can change.
        places_m = places_itrs_m[place]
        near = dots(places_m, self._position_m[step]) > 0.98 * dots(places_m, places_m)
        step, place, places_m = step[near], place[near], places_m[near]

        before_m = dots(places_m, self._forward[step])
        travel_m = before_m - dots(places_m, self._forward[step + 1])
        u = before_m / travel_m
        for _ in range(2):
            u += dots(places_m, _cubic(self._forward, step, u)) / travel_m
        utc_s = self._utc_s[step] + u * STEP_S
        position_m = _cubic(self._position_m, step, u)
        sight_m = places_m - position_m
        roll_rad = np.arctan2(
            dots(sight_m, _cubic(self._normal, step, u)), -dots(sight_m, units(position_m))
        )
        zenith = zenith_itrs(places_m)
        sun_elevation_rad = np.arcsin(np.clip(dots(zenith, _cubic(self._sun, step, u)), -1, 1))

        start_utc_s, end_utc_s = self._span_utc_s
        kept = np.flatnonzero(
            (dots(zenith, sight_m) < 0) & (utc_s >= start_utc_s) & (utc_s < end_utc_s)
        )
        kept = kept[np.argsort(utc_s[kept], kind="stable")]
        return Opportunities(place[kept], utc_s[kept], roll_rad[kept], sun_elevation_rad[kept])


def refine_abeam(orbit: Orbit, place_itrs_m: Vec, near_utc_s: float) -> Abeam:
    """The same instant to a millisecond, on the fully corrected orbit."""
    utc_s = near_utc_s
    for _ in range(8):
        here = orbit.at(utc_s)
        place_m = orbit.gcrs_from_itrs(utc_s, place_itrs_m)
        sight_m = sub(place_m, here.position_gcrs_m)
        ground_speed_m_s = -here.orbit_rate_rad_s * dot(place_m, here.nadir_gcrs)
        early_s = dot(sight_m, here.forward_gcrs) / ground_speed_m_s
        utc_s += early_s
        if abs(early_s) < 5e-3:
            break
    return Abeam(
        utc_s, math.atan2(-dot(sight_m, here.anti_normal_gcrs), dot(sight_m, here.nadir_gcrs))
    )
