"""The Moon's centre in a frame, from its sunlit limb.

The middle of the light is not the centre at any phase but full, and the terminator is soft. The
limb is sharp and its radius is known, so a short arc of it is enough. Places in the frame are
complex: column + 1j * row, from the frame's middle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnc.maths.vectors import Array

_Points = NDArray[np.complex128]

_BRIGHTEST_SKY_COUNTS = 20.0
_LEAST_CONTRAST_COUNTS = 12.0
_EDGE_SHARE = 0.3  # of the brightest, so that the dark seas count as lit
_LEAST_PIXELS = 6
_LEAST_SUNWARD = 0.25  # Nearer the horns than this cosine, the limb is thin and dim.
_LEAST_ARC_RAD = 0.5
_BEYOND_PX = 3.0
_ON_LIMB_PX = 1.5
_LEAST_ON_LIMB = 0.6  # of the sunward edges


class MoonSighting(NamedTuple):
    lit_share: float
    lit_middle_px: complex
    centre_px: complex | None  # None if too little of the limb shows


def find_moon(frame: NDArray[np.uint8], radius_px: float, sunward: complex) -> MoonSighting | None:
    """None for empty sky. `sunward` is of unit length."""
    counts = frame.astype(np.float32)
    smooth = (counts[:-1, :-1] + counts[1:, :-1] + counts[:-1, 1:] + counts[1:, 1:]) / 4
    sky = min(float(np.median(smooth[::8, ::8])), _BRIGHTEST_SKY_COUNTS)
    level = sky + max(_LEAST_CONTRAST_COUNTS, _EDGE_SHARE * (float(smooth.max()) - sky))
    rows, columns = np.nonzero(smooth > level)
    if len(rows) < _LEAST_PIXELS:
        return None
    middle_px = complex(smooth.shape[1] - 1, smooth.shape[0] - 1) / 2
    edges_px, outward = _edges(smooth - level)
    # The shore of a dark sea is an edge too, but only the limb has the sky just beyond it.
    beyond_px = edges_px + _BEYOND_PX * outward
    beyond = smooth[
        np.clip(beyond_px.imag.round().astype(int), 0, smooth.shape[0] - 1),
        np.clip(beyond_px.real.round().astype(int), 0, smooth.shape[1] - 1),
    ]
    facing = (outward * sunward.conjugate()).real > _LEAST_SUNWARD
    facing &= beyond < sky + _LEAST_CONTRAST_COUNTS
    return MoonSighting(
        len(rows) / smooth.size,
        complex(columns.mean(), rows.mean()) - middle_px,
        _fit_limb(edges_px[facing] - middle_px, outward[facing], radius_px),
    )


def _edges(excess: Array) -> tuple[_Points, _Points]:
    """Where the rows and the columns cross zero, and the way to the dark at each."""
    places, slopes = [], []
    for step in (1, 1j):
        down, right = int(step.imag), int(step.real)
        inner = excess[1:-2, 1:-2]
        beyond = excess[1 + down : -2 + down, 1 + right : -2 + right]
        r, c = (index + 1 for index in np.nonzero((inner > 0) != (beyond > 0)))
        share = excess[r, c] / (excess[r, c] - excess[r + down, c + right])
        places.append(c + 1j * r + step * share)
        slope = np.zeros(len(r), complex)
        for i, j in ((r, c), (r + down, c + right)):
            slope += (
                excess[i, j + 1] - excess[i, j - 1] + 1j * (excess[i + 1, j] - excess[i - 1, j])
            )
        slopes.append(slope)
    slope = np.concatenate(slopes)
    return np.concatenate(places), np.exp(1j * np.angle(-slope))


def _fit_limb(edges_px: _Points, outward: _Points, radius_px: float) -> complex | None:
    if len(edges_px) < _LEAST_PIXELS:
        return None
    votes_px = edges_px - radius_px * outward
    centre_px = complex(np.median(votes_px.real), np.median(votes_px.imag))
    for reach_px in (radius_px, 0.1 * radius_px, 0.03 * radius_px, 0.0, 0.0):
        spokes_px = edges_px - centre_px
        misses_px = np.abs(spokes_px) - radius_px
        near = np.abs(misses_px) < reach_px + _ON_LIMB_PX
        if near.sum() < _LEAST_PIXELS:
            return None
        ways = spokes_px[near] / np.abs(spokes_px[near])
        step_px = np.linalg.lstsq(np.column_stack((ways.real, ways.imag)), misses_px[near])[0]
        centre_px += complex(*step_px)
    arc_rad = np.ptp(np.angle(ways / ways.mean()))
    return centre_px if arc_rad > _LEAST_ARC_RAD and near.mean() > _LEAST_ON_LIMB else None
