"""Which wirings of a magnetometer fit turns that the gyros have measured.

A fixed field turns against the body. So does its negative, so the wirings that fit always come in
pairs, and turns alone never show that all three axes are reversed.
"""

from collections.abc import Sequence
from itertools import permutations, product

import numpy as np

from hardware.polarity.findings import Array
from hardware.polarity.session import Sample

# Each takes the true field to the reading.
WIRINGS: tuple[Array, ...] = tuple(
    np.eye(3)[:, order] * signs
    for order in permutations(range(3))
    for signs in product((1, -1), repeat=3)
)

_SPACING_RAD = np.radians(5.0)  # or the time spent at rest would outweigh the turn
_LEAST_CHANGE_T = 2e-6
# Residuals, as shares of the field's change. An arc that is run backwards leaves about 0.4, and an
# uncalibrated sensor about 0.1.
_WORST_FIT = 0.2
_ALWAYS_FITS = 0.15
_RIVAL_RATIO = 2.0


def fitting_wirings(
    turns: Sequence[list[Sample]], gyros_from_body: Array
) -> tuple[list[Array], float] | None:
    """Those that fit, and the best one's residual. Nil if none does, as beside steel or a magnet.

    The sensor's offset is fitted too, and a field for each turn, since the spacecraft may be moved
    in between.
    """
    arcs = [arc for turn in turns if len(arc := _arc(turn, gyros_from_body)) > 1]
    if not arcs:
        return None
    blocks, readings_t, changes_t = [], [], []
    for number, arc in enumerate(arcs, 1):
        mean_t = np.mean([field_t for _, field_t in arc], axis=0)
        for body_from_start, field_t in arc:
            block = np.zeros((3, 3 + 3 * len(arcs)))
            block[:, :3], block[:, 3 * number : 3 * number + 3] = np.eye(3), body_from_start
            blocks.append(block)
            readings_t.append(field_t)
            changes_t.append(field_t - mean_t)
    change_t = float(np.linalg.norm(changes_t))
    if change_t < _LEAST_CHANGE_T * np.sqrt(len(changes_t)):
        return None
    design = np.vstack(blocks)
    fields_t = np.column_stack([(np.array(readings_t) @ wiring).ravel() for wiring in WIRINGS])
    fitted_t = design @ np.linalg.lstsq(design, fields_t, rcond=None)[0]
    residuals = np.linalg.norm(fields_t - fitted_t, axis=0) / change_t
    if (best := float(residuals.min())) > _WORST_FIT:
        return None
    limit = max(_RIVAL_RATIO * best, _ALWAYS_FITS)
    return [wiring for wiring, r in zip(WIRINGS, residuals, strict=True) if r <= limit], best


def _arc(turn: list[Sample], gyros_from_body: Array) -> list[tuple[Array, Array]]:
    """The attitude and the reading, every few degrees."""
    body_from_start, since_rad, arc = np.eye(3), np.full(3, np.inf), []
    for sample in turn:
        step_rad = gyros_from_body.T @ sample.angle_body_rad
        body_from_start = _rotation(-step_rad) @ body_from_start
        since_rad = since_rad + step_rad
        if sample.field_body_t is not None and np.linalg.norm(since_rad) >= _SPACING_RAD:
            arc.append((body_from_start, sample.field_body_t))
            since_rad = np.zeros(3)
    return arc


def _rotation(vector_rad: Array) -> Array:
    """Rodrigues' formula, written with sinc so that it holds at zero."""
    x, y, z = vector_rad
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    half_turns = float(np.linalg.norm(vector_rad)) / np.pi
    first, second = float(np.sinc(half_turns)), float(np.sinc(half_turns / 2)) ** 2 / 2
    rotation: Array = np.eye(3) + first * cross + second * cross @ cross
    return rotation
