"""The ground that a run saw. `edge` is the tangent of half the field of view."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim_bridge.imaging.geometry import ViewingGeometry
from sim_bridge.kernel.records import Floats

_MAX_CORNERS_A_SIDE = 100
_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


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
