"""The sky's level and noise, which vary over a frame with vignetting and stray light."""

from dataclasses import dataclass

import numpy as np

from gnc.stars._arrays import Indices, Mask, Plane

_LEAST_TILE_PX = 32
_MOST_TILES_A_SIDE = 32
_SAMPLES_A_SIDE = 8
# The largest tenth of a tile's samples may be stars. This is the RMS of the rest of a Gaussian.
_KEPT_SHARE = 0.9
_KEPT_RMS = 0.78


@dataclass(frozen=True, slots=True, eq=False)
class Tiles:
    """A grid over a frame, with a few evenly spaced samples in each tile."""

    height_px: int
    width_px: int
    rows: Indices
    columns: Indices

    @classmethod
    def over(cls, height_px: int, width_px: int) -> "Tiles":
        return cls(height_px, width_px, _sampled(height_px), _sampled(width_px))

    def level(self, frame: Plane) -> Plane:
        """Each tile's interquartile mean: as deaf to stars as a median, and finer than a count."""
        samples = np.sort(self._samples(frame))
        quarter = _SAMPLES_A_SIDE**2 // 4
        level: Plane = samples[..., quarter:-quarter].mean(axis=-1)
        return level

    def noise(self, residual: Plane) -> Plane:
        """Each tile's standard deviation about zero, leaving out its stars."""
        squares = np.sort(self._samples(residual) ** 2)
        kept = squares[..., : round(_KEPT_SHARE * _SAMPLES_A_SIDE**2)]
        noise: Plane = np.sqrt(kept.mean(axis=-1)) / np.float32(_KEPT_RMS)
        return noise

    def surface(self, values: Plane) -> Plane:
        """A value for each pixel, linear between the tiles' centres and out to the edges."""
        down, across = values.shape
        return _blend(self.height_px, down) @ (values @ _blend(self.width_px, across).T)

    def at(self, values: Plane, pixels: Indices) -> Plane:
        """The value of the tile that holds each pixel of the flattened frame."""
        row, column = np.divmod(pixels, self.width_px)
        down, across = values.shape
        found: Plane = values[row * down // self.height_px, column * across // self.width_px]
        return found

    def above(self, frame: Plane, thresholds: Plane, most: int) -> Indices:
        """The pixels over their tile's threshold, in order; of too many, those furthest over."""
        pixels = np.flatnonzero(frame > thresholds.min())
        excess = frame.ravel()[pixels] / self.at(thresholds, pixels)
        kept: Mask = excess > 1
        if np.count_nonzero(kept) > most:
            kept = excess > np.partition(excess, -most - 1)[-most - 1]
        return pixels[kept]

    def _samples(self, frame: Plane) -> Plane:
        side = _SAMPLES_A_SIDE
        down, across = len(self.rows) // side, len(self.columns) // side
        grid = frame[self.rows].take(self.columns, axis=1).reshape(down, side, across, side)
        return grid.swapaxes(1, 2).reshape(down, across, side * side)


def _sampled(length_px: int) -> Indices:
    count = _SAMPLES_A_SIDE * min(max(length_px // _LEAST_TILE_PX, 2), _MOST_TILES_A_SIDE)
    return (2 * np.arange(count) + 1) * length_px // (2 * count)


def _blend(length_px: int, tiles: int) -> Plane:
    """The weight of each tile at each pixel along one axis."""
    pixels = np.arange(length_px)
    place = pixels * tiles / length_px - 0.5
    before = np.clip(place.astype(np.intp), 0, tiles - 2)
    weights = np.zeros((length_px, tiles), np.float32)
    weights[pixels, before] = 1 - (place - before)
    weights[pixels, before + 1] = place - before
    return weights
