"""Matching by neighbours, after Saifudin and Triharjanto: their first and second levels."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gnc.maths.vectors import Array
from gnc.stars._arrays import Indices, Points
from gnc.stars._camera import Camera
from gnc.stars._index import index_for, tangent_offsets_rad

SMALLEST_PATTERN = 4
# The brightest few nearly always suffice, and the work grows as the cube of their number.
_STAGES = (7, 12, 19, 30)
_MOST_PATTERNS_A_STAGE = 20
_WIDEST_SLACK = 0.05  # a looser shape, from a short baseline, fits too much of the sky


@dataclass(frozen=True, slots=True, eq=False)
class Pairs:
    """Detections, and the catalogue row that each is taken to be."""

    detections: Indices
    stars: Indices


def first_level(offsets_px: Points, camera: Camera) -> Iterator[Pairs]:
    """Patterns of a detection and its neighbours that fit a guide star's, the likeliest first.

    One neighbour, `far`, fixes roll and scale; each nearer one that then falls on a neighbour of
    the guide adds to the fit number (2-5).
    """
    index = index_for(camera)
    directions = camera.directions_sensor(offsets_px[: _STAGES[-1]])
    total = len(directions)
    seen_rad = tangent_offsets_rad(directions, np.broadcast_to(directions, (total, total, 3)))
    lengths_rad = np.abs(seen_rad)
    tolerance_rad = camera.tolerance_px / camera.focal_px
    # Off the axis a wrong focal length changes shapes too, by the square of the angle.
    warp = camera.focal_tolerance * (camera.corner_px / camera.focal_px) ** 2 / 2

    for stage in _STAGES:
        length = lengths_rad[:stage, :stage]
        centre, far, near = np.nonzero(
            (length[:, :, None] > length[:, None, :])
            & (length[:, :, None] > tolerance_rad / _WIDEST_SLACK)
            & (length[:, None, :] > 2 * tolerance_rad)
        )
        slack = tolerance_rad / length[centre, far]
        query, entry = index.look_up(
            seen_rad[centre, near] / seen_rad[centre, far],
            slack + warp,
            length[centre, far],
            slack + camera.focal_tolerance,
        )
        guide = index.guide[entry].astype(np.intp)
        claim = ((guide * 256 + index.far[entry]) * total + centre[query]) * total + far[query]
        claims, fit_numbers = np.unique(claim, return_counts=True)
        enough = np.flatnonzero(fit_numbers >= SMALLEST_PATTERN - 2)
        best = enough[np.argsort(-fit_numbers[enough], kind="stable")[:_MOST_PATTERNS_A_STAGE]]
        for chosen in claims[best]:
            hits = np.flatnonzero(claim == chosen)
            queries, entries = query[hits], entry[hits]
            columns = np.concatenate([[0], index.far[entries[:1]], index.near[entries]])
            yield Pairs(
                np.concatenate([centre[queries[:1]], far[queries[:1]], near[queries]]),
                index.stars[guide[hits[0]], columns].astype(np.intp),
            )
        if stage >= total:
            return


def second_level(offsets_px: Points, stars_icrs: Array, camera: Camera) -> tuple[Indices, float]:
    """The pairs whose distances from each other all agree (2-6), and the focal length they imply.

    The pair with the most disagreements goes first, until none is left or too few pairs are.
    """
    seen_rad = _chords(camera.directions_sensor(offsets_px))
    known_rad = _chords(stars_icrs)
    # Two centroids err, and the scale is only nearly uniform while the focal length is wrong.
    warp = camera.focal_tolerance * (camera.corner_px / camera.focal_px) ** 2 / 2
    allowed_rad = camera.tolerance_px / camera.focal_px + warp * known_rad
    scale = float(seen_rad.sum() / known_rad.sum())
    clash = np.abs(seen_rad - scale * known_rad) > allowed_rad
    # One detection cannot be two stars, nor one star two detections.
    clash |= (seen_rad == 0) != (known_rad == 0)
    kept = np.arange(len(offsets_px))
    while len(kept) >= SMALLEST_PATTERN and (clashes := clash[kept][:, kept].sum(axis=0)).any():
        kept = np.delete(kept, clashes.argmax())
    return kept, camera.focal_px * scale


def _chords(directions: Array) -> Array:
    """In place of the arc cosine of (2-2), which loses small angles to rounding."""
    chords: Array = np.sqrt(((directions[:, None] - directions) ** 2).sum(axis=-1))
    return chords
