"""From a frame to its brightest stars, and the figures by which gain and exposure are tuned."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnc.maths.vectors import Array
from gnc.stars._arrays import Indices, Plane
from gnc.stars._background import Tiles
from gnc.stars._blobs import Blobs, sides

MOST_STARS = 30  # the paper's panorama
SMALLEST_SIDE_PX = 16
_THRESHOLD_SIGMAS = 5.0
# Even a star of 0.4 px sigma gives two of its neighbours more than this share of its peak.
_SPIKE_NEIGHBOUR_SHARE = 0.1
_MOST_LIT_PIXELS = 200_000
_LEAST_NOISE_COUNTS = 0.4
_LEAST_NOISE_OF_RANGE = 1e-5  # of a frame of floats, which has no counts
_NEAR_FULL_SHARE = 0.98
_LEAST_BLOOMED_PX = 6
_EDGE_PX = 1.5  # nearer the edge than this, a star is cut and its centre is biased


class Pick(Enum):
    """What to take for a star, in the order worth trying."""

    BRIGHTEST = auto()
    # By contrast with the pixels round about: the lit edge of a limb or a tree has little.
    POINTS = auto()
    # Hot pixels too, since a lens sharper than its pixels makes stars that look the same.
    UNSIFTED = auto()


@dataclass(frozen=True, slots=True, eq=False)
class Detections:
    """Levels are in the frame's own counts, and places are rows of (column, row)."""

    centroids_px: Array  # at most MOST_STARS, brightest first
    fluxes: Array
    star_count: int  # before the brightest were picked
    background: float
    noise: float
    hot_pixels_px: Indices  # besides those already known; a very sharp star may be among them


def detect(
    image: NDArray[Any],
    pick: Pick = Pick.BRIGHTEST,
    *,
    full_scale: float | None = None,
    known_hot_px: Indices | None = None,
) -> Detections:
    """Find the stars in a grey frame of finite values, at least SMALLEST_SIDE_PX each way."""
    if image.ndim != 2 or min(image.shape) < SMALLEST_SIDE_PX:
        raise ValueError(f"not a grey frame of {SMALLEST_SIDE_PX} px or more: {image.shape}")
    height_px, width_px = image.shape
    brightest = float(image.max())
    if image.dtype.kind == "f":
        least_noise = _LEAST_NOISE_OF_RANGE * (brightest - float(image.min())) or 1.0
        full_scale = brightest if full_scale is None else full_scale
    else:
        least_noise = _LEAST_NOISE_COUNTS
        full_scale = np.iinfo(image.dtype).max if full_scale is None else full_scale

    tiles = Tiles.over(height_px, width_px)
    residual = image.astype(np.float32, order="C")
    level = tiles.level(residual)
    residual -= tiles.surface(level)
    residual[[0, -1]] = residual[:, [0, -1]] = 0
    noise = tiles.noise(residual)
    typical_noise = float(np.median(noise))
    noise = np.maximum(noise, max(typical_noise, least_noise))

    if known_hot_px is not None:
        _mend(residual, known_hot_px)
    sift = pick is not Pick.UNSIFTED
    spikes = _remove_spikes(residual, tiles, noise) if sift else np.empty(0, np.intp)
    blobs = Blobs.join(_lit_pixels(residual, tiles, noise), width_px)
    defect, clustered = np.zeros(blobs.count, np.bool_), spikes
    if sift:
        defect, clustered = blobs.defects(residual, tiles.at(noise, blobs.pixels))
    fluxes = blobs.total(residual.ravel()[blobs.pixels])
    centres_px = blobs.centres_px(residual)
    last_px = np.array([width_px, height_px]) - 1
    whole = ((centres_px > _EDGE_PX) & (centres_px < last_px - _EDGE_PX)).all(axis=1)
    merits = blobs.point_light(residual) if pick is Pick.POINTS else fluxes
    stars = np.flatnonzero(whole & ~defect & (merits > 0))
    chosen = stars[np.argsort(-merits[stars], kind="stable")[:MOST_STARS]]

    near_full = _NEAR_FULL_SHARE * min(full_scale, brightest)
    full_px = blobs.total(image[np.divmod(blobs.pixels, width_px)] >= near_full)
    for blob in chosen[full_px[chosen] >= _LEAST_BLOOMED_PX]:
        centres_px[blob] = blobs.bloomed_centre_px(blob, residual)
    hot_row, hot_column = np.divmod(np.union1d(spikes, clustered), width_px)
    return Detections(
        centroids_px=centres_px[chosen],
        fluxes=fluxes[chosen],
        star_count=len(stars),
        background=float(np.median(level)),
        noise=typical_noise,
        hot_pixels_px=np.column_stack([hot_column, hot_row]),
    )


def _mend(residual: Plane, hot_px: Indices) -> None:
    """Give each known hot pixel the mean of its sound neighbours, which keeps a star on it."""
    height_px, width_px = residual.shape
    inner = ((hot_px > 0) & (hot_px < (width_px - 1, height_px - 1))).all(axis=1)
    pixels = hot_px[inner].astype(np.intp) @ (1, width_px)
    flat, beside = residual.ravel(), sides(pixels, width_px)
    flat[pixels] = 0
    sound = np.count_nonzero(~np.isin(beside, pixels), axis=0)
    flat[pixels] = flat[beside].sum(axis=0) / np.maximum(sound, 1)


def _remove_spikes(residual: Plane, tiles: Tiles, noise: Plane) -> Indices:
    """Level hot pixels that stand alone or in pairs, before they can join a star's blob."""
    flat = residual.ravel()
    bright = tiles.above(residual, _THRESHOLD_SIGMAS * noise, _MOST_LIT_PIXELS)
    beside = np.sort(flat[sides(bright, residual.shape[1])], axis=0)
    spike = beside[2] < _SPIKE_NEIGHBOUR_SHARE * flat[bright]
    spikes: Indices = bright[spike]
    flat[spikes] = beside[:3, spike].mean(axis=0)
    return spikes


def _lit_pixels(residual: Plane, tiles: Tiles, noise: Plane) -> Indices:
    """Where the sum of 3 x 3 pixels stands out, as it does for a faint or smeared star."""
    width_px, flat = residual.shape[1], residual.ravel()
    across = flat[:-2] + flat[1:-1]
    across += flat[2:]
    summed = np.zeros_like(residual)
    inner = summed.ravel()[width_px + 1 : -width_px - 1]
    np.add(across[: -2 * width_px], across[width_px:-width_px], out=inner)
    inner += across[2 * width_px :]
    summed[:, [0, -1]] = 0
    # Nine independent pixels have three times the noise; compression or demosaicing gives more.
    growth = max(3.0, float(np.median(tiles.noise(summed) / noise)))
    return tiles.above(summed, _THRESHOLD_SIGMAS * growth * noise, _MOST_LIT_PIXELS)
