"""The ground that a run saw, and how much of a requested area the images have covered.

`edge` is the tangent of half the field of view.
"""

import math
from typing import NamedTuple

import erfa
import numpy as np
from numpy.typing import NDArray

from bus.messages import Area
from sim_bridge import earth
from sim_bridge.imaging.geometry import ViewingGeometry
from sim_bridge.kernel.records import Floats

_MAX_CORNERS_A_SIDE = 100
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
# Along each line across the area the union is exact, so a thin gap between strips is not missed.
_LINES = 2000
_OUTLINE_STEP_M = 50e3
_LEAST_SIDE_M = 1e-3  # a trigger may name a smaller area, which is scored as this point


class Footprint(NamedTuple):
    """The corners of an outline, and quadrilaterals that fill it. What missed the Earth is cut."""

    outline_itrs_m: Floats
    patches_itrs_m: Floats


def single_frame(view: ViewingGeometry, edge: float) -> Footprint:
    """The square at the middle of the run."""
    frames_m = _frames_itrs_m(view, edge)
    patches_m = _on_the_ground(frames_m[[len(frames_m) // 2]])
    return Footprint(patches_m.reshape(-1, 3), patches_m)


def swept_line(view: ViewingGeometry, edge: float) -> Footprint:
    left_m, right_m = (view.ground_itrs_m(0.0, y) for y in (-edge, edge))
    kept = _spaced(np.flatnonzero(np.isfinite(left_m + right_m).all(axis=1)))
    outline_m = np.concatenate([left_m[kept], right_m[kept[::-1]]])
    return Footprint(outline_m, _patches_between(left_m, right_m))


def swept_frame(view: ViewingGeometry, edge: float) -> Footprint:
    """The first and last squares, and the band drawn by the diagonal that lies most across it."""
    frames_m = _frames_itrs_m(view, edge)
    kept = _spaced(np.flatnonzero(np.isfinite(frames_m).all(axis=(1, 2))))
    if len(kept) == 0:
        return Footprint(np.empty((0, 3)), np.empty((0, 4, 3)))
    ends_m, middle_m = frames_m[kept[[0, -1]]], frames_m[kept[len(kept) // 2]]
    travel_m = (ends_m[1] - ends_m[0]).mean(axis=0)
    left = int(np.argmax(middle_m @ np.cross(middle_m.mean(axis=0), travel_m)))
    front, right, rear = ((left + step) % 4 for step in (1, 2, 3))
    if (middle_m[front] - middle_m[rear]) @ travel_m < 0:
        front, rear = rear, front
    if np.linalg.norm(travel_m) < np.linalg.norm(middle_m[1] - middle_m[0]):
        kept = kept[[0, -1]]  # A frame that is held on one place wanders, and would draw knots.
    left_m, right_m = frames_m[:, left], frames_m[:, right]
    outline_m = np.vstack([ends_m[0, rear], left_m[kept], ends_m[1, front], right_m[kept[::-1]]])
    return Footprint(outline_m, np.concatenate([ends_m, _patches_between(left_m, right_m)]))


def _frames_itrs_m(view: ViewingGeometry, edge: float) -> Floats:
    return np.stack([view.ground_itrs_m(*corner) for corner in _CORNERS * edge], axis=1)


def _patches_between(left_m: Floats, right_m: Floats) -> Floats:
    return _on_the_ground(np.stack([left_m[:-1], left_m[1:], right_m[1:], right_m[:-1]], axis=1))


def _on_the_ground(patches_m: Floats) -> Floats:
    return np.asarray(patches_m[np.isfinite(patches_m).all(axis=(1, 2))])


def _spaced(samples: NDArray[np.intp]) -> NDArray[np.intp]:
    count = min(len(samples), _MAX_CORNERS_A_SIDE)
    return np.asarray(samples[np.linspace(0, len(samples) - 1, count).round().astype(int)])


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
