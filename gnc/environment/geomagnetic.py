"""The Earth's main field from IGRF-14. Outside 2000 to 2030 the nearest model is held."""

import csv
import math
from functools import cache
from importlib.resources import files

import numpy as np

from gnc.maths.vectors import Array

_REFERENCE_RADIUS_M = 6371.2e3
_DEGREE = 10  # The higher terms give about 10 nT in low orbit.
_YEAR_S = 365.2425 * 86400


@cache
def _table() -> tuple[Array, Array, Array]:
    """The years, and the coefficients g and h by year, degree and order."""
    lines = files("gnc").joinpath("data/igrf14.csv").read_text().splitlines()
    header, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    years = np.array(header[2:], float)
    g_t, h_t = np.zeros((2, len(years), _DEGREE + 1, _DEGREE + 1))
    for row in rows:
        n, m = int(row[0]), int(row[1])
        if n <= _DEGREE:
            (h_t if m < 0 else g_t)[:, n, abs(m)] = np.array(row[2:], float) * 1e-9
    return years, g_t, h_t


def _coefficients_t(utc_s: float) -> tuple[Array, Array]:
    years, g_t, h_t = _table()
    place = float(np.interp(1970 + utc_s / _YEAR_S, years, np.arange(len(years))))
    i = min(int(place), len(years) - 2)
    late = place - i
    return g_t[i] * (1 - late) + g_t[i + 1] * late, h_t[i] * (1 - late) + h_t[i + 1] * late


def field_itrs_t(positions_itrs_m: Array, utc_s: float) -> Array:
    """The field at many places and one date."""
    g_t, h_t = _coefficients_t(utc_s)
    x, y, z = positions_itrs_m.T
    radius_m = np.sqrt(x * x + y * y + z * z)
    cos, sin = z / radius_m, np.maximum(np.hypot(x, y) / radius_m, 1e-9)
    orders = np.arange(_DEGREE + 1)[:, None]
    longitudes_rad = orders * np.arctan2(y, x)
    cos_lon, sin_lon = np.cos(longitudes_rad), np.sin(longitudes_rad)

    # Schmidt semi-normalised Legendre functions of every order at once, degree by degree.
    p, dp, p_before, dp_before = np.zeros((4, _DEGREE + 1, len(x)))
    p[0] = 1
    up, south, east = np.zeros((3, len(x)))
    for n in range(1, _DEGREE + 1):
        root = np.sqrt(np.maximum(n * n - orders**2, 1))
        a, b = (2 * n - 1) / root, np.sqrt(np.maximum((n - 1) ** 2 - orders**2, 0)) / root
        p_next = a * cos * p - b * p_before
        dp_next = a * (cos * dp - sin * p) - b * dp_before
        k = 1.0 if n == 1 else math.sqrt(1 - 0.5 / n)
        p_next[n] = k * sin * p[n - 1]
        dp_next[n] = k * (sin * dp[n - 1] + cos * p[n - 1])
        p_before, dp_before, p, dp = p, dp, p_next, dp_next

        g, h = g_t[n, :, None], h_t[n, :, None]
        falloff = (_REFERENCE_RADIUS_M / radius_m) ** (n + 2)
        harmonics = g * cos_lon + h * sin_lon
        up += falloff * (n + 1) * (harmonics * p).sum(0)
        south -= falloff * (harmonics * dp).sum(0)
        east += falloff * (orders * (g * sin_lon - h * cos_lon) * p).sum(0) / sin

    outward = up * sin + south * cos
    return np.column_stack(
        (
            outward * cos_lon[1] - east * sin_lon[1],
            outward * sin_lon[1] + east * cos_lon[1],
            up * cos - south * sin,
        )
    )
