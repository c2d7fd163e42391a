"""How much of a requested area the images have covered."""

import math

import erfa
import numpy as np

from bus.messages import Area
from sim_bridge import earth
from sim_bridge.kernel.records import Floats

# Along each line across the area the union is exact, so a thin gap between strips is not missed.
_LINES = 2000
_OUTLINE_STEP_M = 50e3
_LEAST_SIDE_M = 1e-3  # a trigger may name a smaller area, which is scored as this point


class Coverage:
    """The area's length follows a great circle, and its width is measured square to that.

    Both are taken on the sphere that fits WGS-84 best at the area's centre.
    """

    def __init__(self, area: Area) -> None:
        lat_rad, lon_rad = math.radians(area.lat_deg), math.radians(area.lon_deg)
        up, east = erfa.s2c(lon_rad, lat_rad), erfa.s2c(lon_rad + math.pi / 2, 0.0)
        azimuth_rad = math.radians(area.azimuth_deg)
        along = math.cos(azimuth_rad) * np.cross(up, east) + math.sin(azimuth_rad) * east
        self._local_from_itrs = np.array([up, along, np.cross(up, along)])
        self._radius_m = earth.mean_curvature_radius_m(area.lat_deg)
        centre_itrs_m = earth.place_itrs_m(area.lat_deg, area.lon_deg, 0.0)
        self._origin_itrs_m = centre_itrs_m - self._radius_m * up
        size_m = np.array([area.length_km, area.width_km]) * 1e3
        self._size_rad = np.maximum(size_m, _LEAST_SIDE_M) / self._radius_m
        # The lines laid end to end, each of length 1, and the stretches of them that were seen.
        self._seen = np.empty((0, 2))

    @property
    def outline_itrs_m(self) -> Floats:
        steps = math.ceil(self._size_rad.max() * self._radius_m / _OUTLINE_STEP_M)
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * self._size_rad / 2
        edges = np.linspace(corners, np.roll(corners, -1, axis=0), steps, endpoint=False, axis=1)
        local = erfa.s2c(*edges.reshape(-1, 2).T)
        return np.asarray(self._origin_itrs_m + self._radius_m * local @ self._local_from_itrs)

    def add(self, patches_itrs_m: Floats) -> float:
        """Add quadrilaterals, each as four corners in turn, and return the share seen so far."""
        local_m = (patches_itrs_m - self._origin_itrs_m) @ self._local_from_itrs.T
        # On the far side of the Earth the angles wrap, and a patch would seem to span the area.
        near_m = local_m[(local_m[..., 0] > 0).all(axis=1)]
        patches = np.stack(erfa.c2s(near_m), axis=-1) / self._size_rad + 0.5
        stretches = np.concatenate([self._seen, *map(_stretches, patches)])
        starts, ends = stretches[np.argsort(stretches[:, 0])].T
        reached = np.maximum.accumulate(np.concatenate([[0.0], ends]))[:-1]
        starts = np.maximum(starts, reached)
        self._seen = np.column_stack([starts, ends])[ends > starts]
        return min(float(np.diff(self._seen).sum()) / _LINES, 1.0)


def _stretches(corners: Floats) -> Floats:
    """The parts of the lines inside a quadrilateral, where the area is the unit square."""
    along, across = corners[:, 0] * _LINES - 0.5, corners[:, 1]
    lines = np.arange(max(math.ceil(along.min()), 0), min(math.ceil(along.max()), _LINES))[:, None]
    next_along, next_across = np.roll(along, -1), np.roll(across, -1)
    crosses = (along <= lines) != (next_along <= lines)
    share = (lines - along) / np.where(crosses, next_along - along, np.nan)
    crossings = np.sort(np.clip(across + share * (next_across - across), 0, 1), axis=1)
    pairs = (lines + crossings).reshape(-1, 2)
    return np.asarray(pairs[pairs[:, 1] > pairs[:, 0]])
