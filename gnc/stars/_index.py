"""The paper's catalogue of neighbours (figure 2-5), sorted so that it need not be scanned.

Seen from a star, two neighbours are at complex offsets `near` and `far`. Their quotient, the
shape, is the same at any roll and focal length, and a mirror turns it into its conjugate.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from config.star_catalogue import load_star_catalogue
from gnc.maths.vectors import Array
from gnc.stars._arrays import Indices, Points, rank_in_group, spread
from gnc.stars._camera import Camera

_NEIGHBOURS = 12
# Guide stars are the brightest few of each patch of sky, so that every field holds about twelve.
_PATCHES_A_FIELD = 3
_GUIDES_A_PATCH = 4
_CLUSTERS_A_FIELD = 200  # one guide from each patch this small, or the Pleiades would take all
# A field smaller than this has too few catalogue stars to gain from a denser index.
_SMALLEST_FIELD_SR = 40 * math.radians(1) ** 2
_FIELD_STEP = 1.4  # fields within this ratio of area share an index
_BLOCK = 128
_SHAPE_CELLS = 96  # along each axis, from -1 to 1
_LENGTH_STEPS = 1 << 16  # in a radian


@dataclass(frozen=True, slots=True, eq=False)
class NeighbourIndex:
    stars: NDArray[np.uint16]  # for each guide, the catalogue row of itself and its neighbours
    offsets_rad: NDArray[np.complex64]  # of the same, in the guide's tangent plane
    keys: NDArray[np.uint32]  # the shape's cell, then the length of `far`; sorted
    guide: NDArray[np.uint16]  # for each key
    near: NDArray[np.uint8]  # columns of `stars`
    far: NDArray[np.uint8]

    def look_up(
        self, shapes: Points, slack: Array, lengths_rad: Array, length_tolerance: Array
    ) -> tuple[Indices, Indices]:
        """Every entry that fits a shape and a length: the number of the query, and the entry."""
        left, right = _cell(shapes.real - slack), _cell(shapes.real + slack)
        low, high = _cell(shapes.imag - slack), _cell(shapes.imag + slack)
        query, column = spread(left, right - left + 1)
        strip, row = spread(low[query], (high - low + 1)[query])
        query, column = query[strip], column[strip]
        shortest = _key(column, row, (lengths_rad * (1 - length_tolerance))[query])
        longest = _key(column, row, (lengths_rad * (1 + length_tolerance))[query])
        first, last = self.keys.searchsorted(shortest), self.keys.searchsorted(longest, "right")
        cell, entry = spread(first, last - first)
        query, guide = query[cell], self.guide[entry]
        found = self.offsets_rad[guide, self.near[entry]] / self.offsets_rad[guide, self.far[entry]]
        fits = np.abs(found - shapes[query]) <= slack[query]
        return query[fits], entry[fits]


def index_for(camera: Camera) -> NeighbourIndex:
    """The index for this camera's field, built at the first call and kept."""
    field_sr = camera.width_px * camera.height_px / camera.focal_px**2
    return _build(max(0, round(math.log(field_sr / _SMALLEST_FIELD_SR, _FIELD_STEP))))


def tangent_offsets_rad(centres: Array, others: Array) -> Points:
    """For centres (n, 3), where others (n, k, 3) lie in a right-handed plane that touches each."""
    x, y, z = centres.T
    # An orthonormal basis with no pole (Duff and others, 2017), as first + i second.
    sign = np.copysign(1.0, z)
    a = -1 / (sign + z)
    b = x * y * a
    axes = np.array(
        [1 + sign * x * x * a + 1j * b, sign * b + 1j * (sign + y * y * a), -sign * x - 1j * y]
    )
    offsets: Points = np.einsum("nkj,jn->nk", others, axes)
    return offsets


@lru_cache(maxsize=4)
def _build(step: int) -> NeighbourIndex:
    field_sr = _SMALLEST_FIELD_SR * _FIELD_STEP**step
    sky = load_star_catalogue().direction_icrs
    guides = _brightest_by_patch(sky, field_sr / _CLUSTERS_A_FIELD, 1)
    guides = guides[_brightest_by_patch(sky[guides], field_sr / _PATCHES_A_FIELD, _GUIDES_A_PATCH)]
    guides = guides[np.argsort(sky[guides, 2], kind="stable")]
    stars = guides[_nearest(sky[guides], min(math.sqrt(field_sr), 1.0))]
    offsets_rad = tangent_offsets_rad(sky[guides], sky[stars]).astype(np.complex64)

    near, far = (columns + 1 for columns in np.triu_indices(_NEIGHBOURS, 1))
    guide, pair = np.nonzero(stars[:, far] != stars[:, :1])
    near, far = near[pair], far[pair]
    far_rad = offsets_rad[guide, far]
    shapes = offsets_rad[guide, near] / far_rad
    keys = _key(_cell(shapes.real), _cell(shapes.imag), np.abs(far_rad))
    # With its place in the low bits each key is unique, so the quickest sort is also repeatable.
    order = np.sort(keys.astype(np.int64) << 32 | np.arange(len(keys))) & 0xFFFFFFFF
    return NeighbourIndex(
        stars.astype(np.uint16),
        offsets_rad,
        keys[order],
        guide.astype(np.uint16)[order],
        near.astype(np.uint8)[order],
        far.astype(np.uint8)[order],
    )


def _brightest_by_patch(directions: Array, patch_sr: float, count: int) -> Indices:
    """The first `count` rows in each patch of sky, in order. Patches are squarish."""
    x, y, z = directions.T
    bands = math.ceil(math.pi / math.sqrt(patch_sr))
    band = np.floor(np.arccos(z) / math.pi * bands)
    band_sr = 2 * math.pi * (np.cos(band * math.pi / bands) - np.cos((band + 1) * math.pi / bands))
    around = np.floor((np.arctan2(y, x) / math.tau + 0.5) * np.ceil(band_sr / patch_sr))
    patch = (around * bands + band).astype(np.intp)
    order = np.argsort(patch, kind="stable")
    return np.sort(order[rank_in_group(patch[order]) < count])


def _nearest(directions: Array, reach_rad: float) -> Indices:
    """Each row's own number, then its neighbours', nearest first; its own again for any missing.

    The rows are sorted by z, so a block need only be compared with a band of the sky.
    """
    nearest = np.repeat(np.arange(len(directions))[:, None], _NEIGHBOURS + 1, axis=1)
    dec_rad = np.arcsin(directions[:, 2])
    for start in range(0, len(directions), _BLOCK):
        block = slice(start, start + _BLOCK)
        band_rad = dec_rad[block][0] - reach_rad, dec_rad[block][-1] + reach_rad
        first, last = np.searchsorted(dec_rad, band_rad)
        cosines = (directions[block] @ directions[first:last].T).ravel()
        close = np.flatnonzero(cosines > math.cos(reach_rad))
        star, other = np.divmod(
            close[np.argsort(close // (last - first) - cosines[close])], last - first
        )
        rank = rank_in_group(star)
        kept = rank <= _NEIGHBOURS
        nearest[start + star[kept], rank[kept]] = first + other[kept]
    return nearest


def _cell(values: NDArray[np.floating]) -> Indices:
    cells: Indices = ((values + 1) * (_SHAPE_CELLS / 2)).astype(np.intp)
    return np.minimum(np.maximum(cells, 0), _SHAPE_CELLS - 1)


def _key(column: Indices, row: Indices, lengths_rad: Array) -> NDArray[np.uint32]:
    length = np.minimum((lengths_rad * _LENGTH_STEPS).astype(np.intp), _LENGTH_STEPS - 1)
    return ((column * _SHAPE_CELLS + row) * _LENGTH_STEPS + length).astype(np.uint32)
