"""Groups of touching pixels: their light, their centres, and whether a lens could have made them.

Pixels are indices into the flattened frame, in order, and none is on its border.
"""

from dataclasses import dataclass

import numpy as np

from gnc.maths.vectors import Array
from gnc.stars._arrays import Indices, Mask, Plane

# A lens spreads a star, so the pixels round its core are lit too. Round a defect they are dark.
_CORE_OF_PEAK = 0.25
_CORE_SIGMAS = 5.0
_RIM_OF_PEAK = 0.015
_RIM_SIGMAS = 0.7
_LARGEST_DEFECT_PX = 9
_WINDOW_STEPS = 3
_FULL_OF_PEAK = 0.9
_LEAST_TRAIL_WIDTHS = 2
_LEAST_POINT_SHARE = 0.2
_RING_PX = ((5, 0), (4, 4), (0, 5), (-4, 4), (-5, 0), (-4, -4), (0, -5), (4, -4))


@dataclass(frozen=True, slots=True, eq=False)
class Blobs:
    pixels: Indices
    label: Indices  # the blob of each pixel
    count: int

    @classmethod
    def join(cls, pixels: Indices, width_px: int) -> "Blobs":
        """Label by union-find over runs of pixels; each round at least halves the roots left."""
        starts_run = np.diff(pixels, prepend=-2) > 1
        run = np.cumsum(starts_run) - 1
        below = np.minimum(np.searchsorted(pixels, pixels + width_px), len(pixels) - 1)
        touching = pixels[below] == pixels + width_px
        upper, lower = run[touching], run[below[touching]]
        root = np.arange(np.count_nonzero(starts_run))
        while ((a := root[upper]) != (b := root[lower])).any():
            np.minimum.at(root, np.maximum(a, b), np.minimum(a, b))
            while (root[root] != root).any():
                root = root[root]
        roots, label = np.unique(root, return_inverse=True)
        return cls(pixels, label[run], len(roots))

    def total(self, values: Array | Plane | Mask) -> Array:
        """Each blob's sum of a value that is given for each pixel."""
        return np.bincount(self.label, values, self.count).astype(np.float64)

    def defects(self, residual: Plane, noise: Plane) -> tuple[Mask, Indices]:
        """Which blobs are clusters of hot pixels, and those pixels. `noise` is for each pixel."""
        flat, width_px = residual.ravel(), residual.shape[1]
        light = flat[self.pixels]
        peak = np.zeros(self.count, np.float32)
        np.maximum.at(peak, self.label, light)
        # A faint star's core must end above the noise, or its rim would be lost in it.
        least_core = np.minimum(_CORE_SIGMAS * noise, peak[self.label])
        core_level = np.maximum(_CORE_OF_PEAK * peak[self.label], least_core)
        core = light >= core_level
        lit_level = np.maximum(_RIM_OF_PEAK * peak[self.label], _RIM_SIGMAS * noise)
        beside = flat[sides(self.pixels, width_px)]
        rim = core & (beside < core_level)
        lit = rim & (beside > lit_level)
        # A vote and not a mean, which one weaker hot pixel in the rim would carry.
        dark_rim = 2 * self.total(lit.sum(axis=0)) <= self.total(rim.sum(axis=0))
        defect = dark_rim & (self.total(core) <= _LARGEST_DEFECT_PX)
        return defect, self.pixels[core & defect[self.label]]

    def point_light(self, residual: Plane) -> Array:
        """Each blob's light above the brightest of a ring round each of its pixels.

        It is zero where that is a small share of the whole, as the noise on a lit surface is.
        """
        flat = residual.ravel()
        ring = self.pixels + (np.array(_RING_PX) @ (1, residual.shape[1]))[:, None]
        light = flat[self.pixels]
        above = self.total(np.maximum(light - flat.take(ring, mode="clip").max(axis=0), 0))
        return np.where(above > _LEAST_POINT_SHARE * self.total(light), above, 0)

    def centres_px(self, residual: Plane) -> Array:
        """Each blob's (column, row): its centre of light, under a window as wide as it is.

        The window keeps the noise of the outer pixels out, and stretches along a smear.
        """
        light = np.maximum(residual.ravel()[self.pixels], 0) + np.finfo(np.float64).eps
        row, column = np.divmod(self.pixels, residual.shape[1])

        def mean(values: Array, weight: Array) -> Array:
            return self.total(values * weight) / self.total(weight)

        x, y = column.astype(np.float64), row.astype(np.float64)
        centre_x, centre_y = mean(x, light), mean(y, light)
        dx, dy = x - centre_x[self.label], y - centre_y[self.label]
        # Twice the blob's own covariance and a pixel more, or a sharp star snaps to its pixel.
        xx, yy, xy = (2 * mean(d, light)[self.label] for d in (dx * dx, dy * dy, dx * dy))
        xx, yy = xx + 1, yy + 1
        for _ in range(_WINDOW_STEPS):
            distance = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy)
            weight = light * np.exp(-distance / 2)
            centre_x, centre_y = mean(x, weight), mean(y, weight)
            dx, dy = x - centre_x[self.label], y - centre_y[self.label]
        return np.column_stack([centre_x, centre_y])

    def bloomed_centre_px(self, blob: int, residual: Plane) -> tuple[float, float]:
        """The centre of a saturated star, whose spilt charge may trail to one side.

        Along a trail, only the lines of pixels beside it, which took no spill, show the star.
        """
        pixels = self.pixels[self.label == blob]
        light = residual.ravel()[pixels]
        full = light >= _FULL_OF_PEAK * light.max()

        def middle(places: Indices, lines: Indices) -> float:
            beside = ~np.isin(lines, lines[full])
            trails = np.ptp(places[full]) >= _LEAST_TRAIL_WIDTHS * (np.ptp(lines[full]) + 1)
            clean = trails and (light[beside] > 0).any()
            profile = np.bincount(places, np.maximum(light, 0) * (beside if clean else 1))
            top = np.maximum(profile - profile.max() / 2, 0)
            return float(top @ np.arange(len(top)) / top.sum())

        row, column = np.divmod(pixels, residual.shape[1])
        return middle(column, row), middle(row, column)


def sides(pixels: Indices, width_px: int) -> Indices:
    """The four pixels that share a side with each, as four rows."""
    beside: Indices = pixels + np.array([[-width_px], [-1], [1], [width_px]])
    return beside
