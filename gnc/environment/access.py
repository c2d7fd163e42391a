"""When places on the ground come abeam: in the plane of nadir and the orbit normal.

At that instant a roll alone puts the camera on the place.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnc.environment import ephemeris
from gnc.environment.frames import dots, units, zenith_itrs
from gnc.environment.orbit import Orbit
from gnc.maths.vectors import Array, Vec, dot, sub

STEP_S = 60.0  # Cubic interpolation on this grid is good to a few metres.
_STRIDE = 5  # steps between first looks; a place comes abeam only once in each orbit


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
    """The orbit over a span of up to a day or so, in Earth-fixed axes, ready to be searched."""

    def __init__(self, orbit: Orbit, start_utc_s: float, end_utc_s: float) -> None:
        self.span_utc_s = start_utc_s, end_utc_s
        first = _STRIDE * (math.floor(start_utc_s / STEP_S / _STRIDE) - 1)
        last = _STRIDE * (math.ceil(end_utc_s / STEP_S / _STRIDE) + 1)
        self.utc_s = STEP_S * np.arange(first, last + 1, dtype=np.float64)
        track = orbit.track(self.utc_s)
        sun_gcrs = ephemeris.sun_gcrs(self.utc_s)
        self.position_m = track.itrs(track.position_gcrs_m)
        self.sunlit = track.sunlit(sun_gcrs)
        self._normal = track.itrs(track.normal_gcrs())
        self._forward = np.cross(self._normal, units(self.position_m))
        self._sun = track.itrs(sun_gcrs)

    def sun_lvlh(self) -> Array:
        """The Sun's direction at each step, in the body's axes at nadir."""
        axes = self._forward, -self._normal, -units(self.position_m)
        return np.column_stack([dots(self._sun, axis) for axis in axes])

    def position_at_m(self, utc_s: Array) -> Array:
        return _cubic(self.position_m, *self._locate((utc_s - self.utc_s[0]) / STEP_S))

    def opportunities(self, places_itrs_m: Array) -> Opportunities:
        """Each time in the span at which a place is abeam and above the horizon, at any roll.

        Memory grows by 3 kB for each place and day, so give a long list in parts.
        """
        ahead_m = np.einsum("ti,ip->tp", self._forward[::_STRIDE], places_itrs_m.T.copy())
        ahead = ahead_m > 0
        stride, place = np.nonzero(ahead[:-1] & ~ahead[1:])
        before_m = ahead_m[stride, place]
        step_m = (before_m - ahead_m[stride + 1, place]) / _STRIDE
        steps = stride * _STRIDE + before_m / step_m

        # Drop at once those that are below the horizon by more than a step's travel can change.
        places_m = places_itrs_m[place]
        nearest_m = self.position_m[np.rint(steps).astype(np.intp)]
        near = dots(places_m, nearest_m) > 0.98 * dots(places_m, places_m)
        steps, step_m, place, places_m = steps[near], step_m[near], place[near], places_m[near]

        for _ in range(3):
            steps += dots(places_m, _cubic(self._forward, *self._locate(steps))) / step_m
        utc_s = self.utc_s[0] + steps * STEP_S
        step, u = self._locate(steps)
        position_m = _cubic(self.position_m, step, u)
        sight_m = places_m - position_m
        roll_rad = np.arctan2(
            dots(sight_m, _cubic(self._normal, step, u)), -dots(sight_m, units(position_m))
        )
        zenith = zenith_itrs(places_m)
        sun_elevation_rad = np.arcsin(np.clip(dots(zenith, _cubic(self._sun, step, u)), -1, 1))

        start_utc_s, end_utc_s = self.span_utc_s
        kept = np.flatnonzero(
            (dots(zenith, sight_m) < 0) & (utc_s >= start_utc_s) & (utc_s < end_utc_s)
        )
        kept = kept[np.argsort(utc_s[kept], kind="stable")]
        return Opportunities(place[kept], utc_s[kept], roll_rad[kept], sun_elevation_rad[kept])

    def _locate(self, steps: Array) -> tuple[NDArray[np.intp], Array]:
        step = np.clip(steps.astype(np.intp), 1, len(self.utc_s) - 3)
        return step, steps - step


def refine_abeam(orbit: Orbit, place_itrs_m: Vec, near_utc_s: float) -> Abeam:
    """The same instant to a millisecond, on the fully corrected orbit."""
    utc_s = near_utc_s
    for _ in range(8):
        orbit_state = orbit.at(utc_s)
        place_m = orbit.gcrs_from_itrs(utc_s, place_itrs_m)
        sight_m = sub(place_m, orbit_state.position_gcrs_m)
        ground_speed_m_s = -orbit_state.orbit_rate_rad_s * dot(place_m, orbit_state.nadir_gcrs)
        early_s = dot(sight_m, orbit_state.forward_gcrs) / ground_speed_m_s
        utc_s += early_s
        if abs(early_s) < 5e-3:
            break
    return Abeam(
        utc_s,
        math.atan2(
            -dot(sight_m, orbit_state.anti_normal_gcrs), dot(sight_m, orbit_state.nadir_gcrs)
        ),
    )
