"""The Earth's orientation, shape and air, and the Sun and Moon as seen from its centre.

Functions take arrays of Unix seconds. UT1 is taken as UTC, and polar motion as zero.
"""

import math
import warnings
from collections.abc import Callable

import erfa
import numpy as np

from bus.messages import Vector
from config.elements import UNIX_EPOCH_JD
from sim_bridge.kernel.records import Floats

_WGS84 = 1
_SLOW_STEP_S = 600.0  # the Moon leaves a chord this long by 0.1 km

# Assumed: moderate solar activity, falling exponentially between these heights.
_AIR_HEIGHTS_KM = (100, 150, 200, 300, 400, 500, 600, 700, 800, 1000, 2500)
_AIR_KG_M3 = (5e-7, 2e-9, 3e-10, 2.4e-11, 3.7e-12, 7e-13, 1.5e-13, 3.6e-14, 1.2e-14, 3e-15, 1e-17)


def julian(utc_s: Floats) -> tuple[Floats, Floats]:
    days, seconds = np.divmod(utc_s, 86400.0)
    return UNIX_EPOCH_JD + days, seconds / 86400


def _sample_slowly(model: Callable[[Floats, Floats], Floats], utc_s: Floats) -> Floats:
    """Interpolate a costly model of Terrestrial Time between fixed instants ten minutes apart."""
    place = utc_s / _SLOW_STEP_S
    nodes = np.arange(math.floor(place.min()), math.floor(place.max()) + 2.0)
    with warnings.catch_warnings():
        # Years beyond erfa's table of leap seconds are "dubious"; a few seconds do not matter here.
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        values = model(*erfa.taitt(*erfa.utctai(*julian(nodes * _SLOW_STEP_S))))
    columns = [np.interp(place, nodes, column) for column in values.reshape(len(nodes), -1).T]
    return np.stack(columns, axis=1).reshape(len(utc_s), *values.shape[1:])


def itrs_from_gcrs(utc_s: Floats) -> Floats:
    return np.asarray(erfa.rz(erfa.era00(*julian(utc_s)), _sample_slowly(erfa.c2i06a, utc_s)))


def itrs_from_teme(utc_s: Floats) -> Floats:
    return np.asarray(erfa.rz(erfa.gmst82(*julian(utc_s)), np.eye(3)))


def sun_gcrs(utc_s: Floats) -> Floats:
    towards_au = _sample_slowly(lambda *tt: -erfa.epv00(*tt)[0]["p"], utc_s)
    return np.asarray(towards_au / np.linalg.norm(towards_au, axis=1, keepdims=True))


def moon_gcrs_m(utc_s: Floats) -> Floats:
    return _sample_slowly(lambda *tt: erfa.moon98(*tt)["p"] * erfa.DAU, utc_s)


def place_itrs_m(lat_deg: float, lon_deg: float, alt_m: float) -> Floats:
    return np.asarray(erfa.gd2gc(_WGS84, math.radians(lon_deg), math.radians(lat_deg), alt_m))


def place_gcrs_m(lat_deg: float, lon_deg: float, alt_m: float, utc_s: float) -> Vector:
    x, y, z = place_itrs_m(lat_deg, lon_deg, alt_m) @ itrs_from_gcrs(np.array([utc_s]))[0]
    return float(x), float(y), float(z)


def lat_lon_deg(position_itrs_m: Floats) -> Floats:
    lon_rad, lat_rad, _ = erfa.gc2gd(_WGS84, position_itrs_m)
    return np.asarray(np.degrees(np.stack([lat_rad, lon_rad], axis=-1)))


def mean_curvature_radius_m(lat_deg: float) -> float:
    """The geometric mean of the radii along the meridian and across it."""
    equator_m, flattening = erfa.eform(_WGS84)
    squeeze = 1 - flattening * (2 - flattening) * math.sin(math.radians(lat_deg)) ** 2
    return float(equator_m * (1 - flattening) / squeeze)


def meet_ground(
    origin_itrs_m: Floats, sight_itrs: Floats, alt_m: float = 0.0
) -> tuple[Floats, Floats]:
    """Where rays first meet the ellipsoid raised by `alt_m`, and its normal there; or NaN."""
    equator_m, flattening = erfa.eform(_WGS84)
    radii_m = np.array([equator_m, equator_m, equator_m * (1 - flattening)]) + alt_m
    origin, sight = origin_itrs_m / radii_m, sight_itrs / radii_m
    a, b, c = np.sum(sight**2, -1), np.sum(origin * sight, -1), np.sum(origin**2, -1) - 1
    discriminant = np.where((b < 0) & (b * b > a * c), b * b - a * c, np.nan)
    reach = (-b - np.sqrt(discriminant)) / a
    point_m = origin_itrs_m + reach[..., None] * sight_itrs
    normal = point_m / radii_m**2
    return point_m, normal / np.linalg.norm(normal, axis=-1, keepdims=True)


def elevation_deg(lat_deg: float, lon_deg: float, alt_m: float, seen_itrs_m: Floats) -> Floats:
    sight_m = seen_itrs_m - place_itrs_m(lat_deg, lon_deg, alt_m)
    up = erfa.s2c(math.radians(lon_deg), math.radians(lat_deg))
    return np.asarray(np.degrees(np.arcsin(sight_m @ up / np.linalg.norm(sight_m, axis=1))))


def air_density_kg_m3(position_itrs_m: Floats) -> Floats:
    height_km = erfa.gc2gd(_WGS84, position_itrs_m)[2] / 1e3
    return np.asarray(np.exp(np.interp(height_km, _AIR_HEIGHTS_KM, np.log(_AIR_KG_M3))))
