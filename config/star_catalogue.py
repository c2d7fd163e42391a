"""The shipped stars: Hipparcos-2 (ESA; van Leeuwen 2007) to magnitude 7.5, brightest first.

tools/reduce_hipparcos.py writes the file.
"""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

CATALOGUE_PATH = Path(__file__).parent / "data" / "stars.npy"
MAS_PER_RAD = 3.6e6 * 180 / math.pi
RECORD = np.dtype(
    [
        ("hip", "<i4"),
        ("ra_mas", "<i4"),
        ("dec_mas", "<i4"),
        ("east_mas_yr", "<i2"),
        ("north_mas_yr", "<i2"),
        ("millimagnitude", "<i2"),
    ]
)
DEFAULT_EPOCH_UTC_S = 1_735_689_600.0  # 2025-01-01, for a picture with no date
_YEAR_S = 365.25 * 86400
_HIPPARCOS_EPOCH_UTC_S = 946_728_000.0 - 8.75 * _YEAR_S  # J1991.25


@dataclass(frozen=True, slots=True, eq=False)
class StarCatalogue:
    """One row a star. Directions are barycentric: no aberration or parallax is applied."""

    hip: NDArray[np.int32]
    magnitude: NDArray[np.float64]  # Hp, a broad band that suits an unfiltered sensor
    direction_icrs: NDArray[np.float64]  # unit vectors at DEFAULT_EPOCH_UTC_S
    motion_icrs_rad_s: NDArray[np.float64]

    def directions_at(
        self, utc_s: float, rows: NDArray[np.intp] | slice = slice(None)
    ) -> NDArray[np.float64]:
        """Unit vectors in ICRS with proper motion to `utc_s`, in seconds since 1970."""
        elapsed_s = utc_s - DEFAULT_EPOCH_UTC_S
        return _units(self.direction_icrs[rows] + elapsed_s * self.motion_icrs_rad_s[rows])


@cache
def load_star_catalogue() -> StarCatalogue:
    """Read once and shared, so its arrays are read-only."""
    records = np.load(CATALOGUE_PATH)
    ra_rad, dec_rad = records["ra_mas"] / MAS_PER_RAD, records["dec_mas"] / MAS_PER_RAD
    east = np.array([-np.sin(ra_rad), np.cos(ra_rad), np.zeros(len(records))])
    outward = np.array([east[1] * np.cos(dec_rad), -east[0] * np.cos(dec_rad), np.sin(dec_rad)])
    north = np.cross(outward, east, axis=0)
    motion_mas_yr = east * records["east_mas_yr"] + north * records["north_mas_yr"]
    motion_rad_s = motion_mas_yr.T / (MAS_PER_RAD * _YEAR_S)
    direction = _units(outward.T + (DEFAULT_EPOCH_UTC_S - _HIPPARCOS_EPOCH_UTC_S) * motion_rad_s)
    columns = records["hip"].copy(), records["millimagnitude"] / 1000, direction, motion_rad_s
    for column in columns:
        column.flags.writeable = False
    return StarCatalogue(*columns)


def _units(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    lengths: NDArray[np.float64] = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    return vectors / lengths[:, None]
