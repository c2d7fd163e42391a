"""The orbit, the Sun, the Moon and the field over many times at once, from the elements alone."""

from typing import NamedTuple

import erfa
import numpy as np

from config.elements import Elements
from gnc.environment import frames
from gnc.environment.geomagnetic import field_itrs_t
from gnc.maths.vectors import Array

_FARTHEST_KM = 1e4  # After a decay, sgp4 gives absurd radii with no error code.
_SKY_STEP_S = 3600.0  # The Moon strays 0.001 deg from a straight line in this time.


class OrbitLostError(Exception):
    """The elements give no orbit at the time asked for."""


class Track(NamedTuple):
    """One row for each time."""

    utc_s: Array
    position_gcrs_m: Array
    velocity_gcrs_m_s: Array
    itrs_from_gcrs: Array

    def itrs(self, vectors_gcrs: Array) -> Array:
        return frames.turn(self.itrs_from_gcrs, vectors_gcrs)

    def normal_gcrs(self) -> Array:
        return frames.units(np.cross(self.position_gcrs_m, self.velocity_gcrs_m_s))

    def field_gcrs_t(self) -> Array:
        field_t = field_itrs_t(self.itrs(self.position_gcrs_m), float(self.utc_s[0]))
        return frames.turn_back(self.itrs_from_gcrs, field_t)

    def sunlit(self, sun_gcrs: Array) -> Array:
        """1 in sunlight, 0 in the Earth's cylindrical shadow."""
        sunward_m = frames.dots(self.position_gcrs_m, sun_gcrs)
        off_axis_m2 = frames.dots(self.position_gcrs_m, self.position_gcrs_m) - sunward_m**2
        return np.where((sunward_m > 0) | (off_axis_m2 > frames.EARTH_RADIUS_M**2), 1.0, 0.0)


def propagate(elements: Elements, utc_s: Array) -> Track:
    """The track over a day or so."""
    errors, position_km, velocity_km_s = elements.satrec().sgp4_array(*frames.julian_utc(utc_s))
    radii_km = np.linalg.norm(position_km, axis=1)
    if errors.any() or not (radii_km < _FARTHEST_KM).all():
        raise OrbitLostError("the elements give no orbit at this date")
    itrs_from_gcrs = frames.itrs_from_gcrs(utc_s)
    gcrs_from_teme = itrs_from_gcrs.transpose(0, 2, 1) @ frames.itrs_from_teme(utc_s)
    return Track(
        utc_s,
        frames.turn(gcrs_from_teme, position_km) * 1e3,
        frames.turn(gcrs_from_teme, velocity_km_s) * 1e3,
        itrs_from_gcrs,
    )


def _knots_utc_s(utc_s: Array) -> Array:
    first, last = np.floor(utc_s.min() / _SKY_STEP_S), np.floor(utc_s.max() / _SKY_STEP_S)
    return np.asarray(np.arange(first, last + 2) * _SKY_STEP_S)


def _interpolate(utc_s: Array, knots_utc_s: Array, vectors: Array) -> Array:
    return np.column_stack([np.interp(utc_s, knots_utc_s, column) for column in vectors.T])


def sun_gcrs(utc_s: Array) -> Array:
    """The Sun's direction, within 0.01 deg."""
    knots_utc_s = _knots_utc_s(utc_s)
    earth_au = erfa.epv00(*frames.julian_tt(knots_utc_s))[0]["p"]
    return frames.units(_interpolate(utc_s, knots_utc_s, -earth_au))


def moon_gcrs_m(utc_s: Array) -> Array:
    """The Moon's place from the Earth's centre."""
    knots_utc_s = _knots_utc_s(utc_s)
    moon_au = erfa.moon98(*frames.julian_tt(knots_utc_s))["p"]
    return _interpolate(utc_s, knots_utc_s, moon_au * erfa.DAU)
