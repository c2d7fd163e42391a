"""A map of a star camera's hot pixels, kept by a census over several frames."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from config.star_catalogue import load_star_catalogue
from gnc.maths.quaternions import rotate
from gnc.maths.vectors import X, Y, Z
from gnc.stars import Sighting, Solution

Pixel = tuple[int, int]  # column, row

MOST_HOT_PIXELS = 2000
_FRAMES = 8
_VOTES = 6  # a particle's hit shows in one frame, and noise in few
_COOL_SIGMAS = 1.5  # far below the five that put a pixel on the map, so that none comes and goes
_STAR_RADIUS_PX = 3.0


class Revision(NamedTuple):
    hot_px: tuple[Pixel, ...]
    added: int
    removed: int


class HotPixelDetector:
    """Give it frames that are solved, or that each show different sky: a still star looks hot."""

    def __init__(self, hot_px: tuple[Pixel, ...]) -> None:
        self._mapped = hot_px
        self.known_px = np.array(hot_px, np.intp).reshape(-1, 2)
        self._frames = 0
        self._hot_votes: Counter[Pixel] = Counter()
        self._cool_votes = np.zeros(len(hot_px), np.intp)

    def count(self, image: NDArray[np.uint8], sighting: Sighting) -> Revision | None:
        """The new map, once the census is complete. The next needs a new `HotPixelDetector`."""
        found = sighting.detections
        suspects_px = found.hot_pixels_px[:MOST_HOT_PIXELS]
        if sighting.solution and len(suspects_px):
            suspects_px = _away_from_stars(suspects_px, sighting.solution)
        self._hot_votes.update((column, row) for column, row in suspects_px.tolist())
        columns, rows = self.known_px.T
        self._cool_votes += image[rows, columns] < found.background + _COOL_SIGMAS * found.noise
        self._frames += 1
        return self._revision() if self._frames >= _FRAMES else None

    def _revision(self) -> Revision:
        votes = zip(self._mapped, self._cool_votes.tolist(), strict=True)
        kept = {pixel for pixel, cool in votes if cool < _VOTES}
        new = [p for p, hot in self._hot_votes.most_common() if hot >= _VOTES and p not in kept]
        new = new[: max(MOST_HOT_PIXELS - len(kept), 0)]
        return Revision(tuple(sorted(kept.union(new))), len(new), len(self._mapped) - len(kept))


def _away_from_stars(pixels_px: NDArray[np.intp], solution: Solution) -> NDArray[np.intp]:
    camera, sky_icrs = solution.camera, load_star_catalogue().direction_icrs
    axes_gcrs = np.array([rotate(solution.q_gcrs_from_sensor, axis) for axis in (X, Y, Z)])
    in_view = sky_icrs @ axes_gcrs[2] > math.cos(camera.corner_px / camera.focal_px)
    stars_px = camera.project_px(sky_icrs[in_view] @ axes_gcrs.T) + camera.centre_px
    distances_px = np.abs((pixels_px @ np.array([1, 1j]))[:, None] - stars_px)
    away_px: NDArray[np.intp] = pixels_px[(distances_px > _STAR_RADIUS_PX).all(axis=1)]
    return away_px
