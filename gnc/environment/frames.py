"""GCRS, ITRS and TEME. UT1 is taken as UTC and polar motion as zero: up to 400 m on the ground."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from config.elements import UNIX_EPOCH_JD
from gnc.maths.vectors import Array, Vec

EARTH_RADIUS_M = 6378137.0
EARTH_FLATTENING = 1 / 298.257223563
EARTH_RATE_RAD_S = 7.292115146707e-5
EARTH_GM_M3_S2 = 3.986004418e14

# Precession, the Sun and the Moon barely move in the few seconds by which this varies.
_TT_MINUS_UTC_S = 69.184


def julian_utc(utc_s: Array) -> tuple[Array, Array]:
    days = np.floor(utc_s / 86400)
    return UNIX_EPOCH_JD + days, (utc_s - days * 86400) / 86400


def julian_tt(utc_s: Array) -> tuple[Array, Array]:
    return julian_utc(utc_s + _TT_MINUS_UTC_S)


def itrs_from_gcrs(utc_s: Array) -> Array:
    """A matrix for each time. Precession is that of the middle time, so keep to a day or so."""
    celestial = erfa.c2i06a(*julian_tt(utc_s[len(utc_s) // 2]))
    return np.asarray(erfa.rz(erfa.era00(*julian_utc(utc_s)), celestial))


def itrs_from_teme(utc_s: Array) -> Array:
    return np.asarray(erfa.rz(erfa.gmst82(*julian_utc(utc_s)), np.eye(3)))


def teme_state(utc_s: float, position_itrs_m: Vec, velocity_itrs_m_s: Vec) -> Array:
    """Position and velocity, as six numbers."""
    x, y, _ = position_itrs_m
    velocity_m_s = np.add(velocity_itrs_m_s, (-EARTH_RATE_RAD_S * y, EARTH_RATE_RAD_S * x, 0.0))
    return np.ravel(np.array([position_itrs_m, velocity_m_s]) @ itrs_from_teme(np.array(utc_s)))


def turn(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))


def turn_back(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("nji,nj->ni", matrices, vectors))


def units(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def dots(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("...i,...i->...", a, b))


def place_itrs_m(lat_deg: ArrayLike, lon_deg: ArrayLike, alt_m: ArrayLike) -> Array:
    return np.asarray(erfa.gd2gc(1, np.radians(lon_deg), np.radians(lat_deg), alt_m))


def zenith_itrs(places_itrs_m: Array) -> Array:
    """The ellipsoid's normal at places on or near it."""
    polar_stretch = 1 / (1 - EARTH_FLATTENING) ** 2
    return units(places_itrs_m * (1.0, 1.0, polar_stretch))
