"""Identification near a known attitude, which needs no index and fewer stars."""

import math
from dataclasses import dataclass

import numpy as np

from gnc.maths.quaternions import Quat, rotate, turn_between
from gnc.maths.vectors import X, Y, Z, norm
from gnc.stars._arrays import Points
from gnc.stars._camera import Camera
from gnc.stars._neighbours import SMALLEST_PATTERN, Pairs
from gnc.stars._verification import Field, Solution, verify

WIDEST_PRIOR_RAD = math.radians(5)  # beyond this the index is the better way
_DETECTIONS = 10
_MOST_CANDIDATES = 24
_STARS = 48


@dataclass(frozen=True, slots=True)
class Prior:
    q_gcrs_from_sensor: Quat
    most_error_rad: float


def track(offsets_px: Points, camera: Camera, prior: Prior, utc_s: float) -> Solution | None:
    """The solution within the prior's bound, if there is one."""
    reach_rad = prior.most_error_rad + camera.tolerance_px / camera.corner_px
    axes_gcrs = np.array([rotate(prior.q_gcrs_from_sensor, axis) for axis in (X, Y, Z)])
    field = Field.around(axes_gcrs[2], camera, utc_s, reach_rad)
    predicted_px = camera.project_px(field.stars_icrs[:_STARS] @ axes_gcrs.T)
    seen_px = offsets_px[:_DETECTIONS]
    radius_px = np.abs(seen_px)
    gate_px = (
        prior.most_error_rad * (camera.focal_px + radius_px)
        + camera.focal_tolerance * radius_px
        + camera.tolerance_px
    )
    # Star by star, so that the cut keeps the brightest.
    stars, detections = np.nonzero(np.abs(predicted_px[:, None] - seen_px) < gate_px)
    stars, detections = stars[:_MOST_CANDIDATES], detections[:_MOST_CANDIDATES]
    agreed = _consensus(
        predicted_px[stars], seen_px[detections], reach_rad + camera.focal_tolerance, camera
    )
    if len(agreed) < SMALLEST_PATTERN:
        return None
    pattern = Pairs(detections[agreed], field.rows[stars[agreed]])
    solution = verify(pattern, offsets_px, camera, utc_s, reach_rad, field)
    # The probability counted only the poses within reach.
    if (
        solution
        and norm(turn_between(prior.q_gcrs_from_sensor, solution.q_gcrs_from_sensor)) <= reach_rad
    ):
        return solution
    return None


def _consensus(
    predicted_px: Points, seen_px: Points, most_change: float, camera: Camera
) -> list[int]:
    """The most candidates that one shift, turn and scale, taken from two of them, brings home."""
    known_px, found_px = predicted_px[:, None] - predicted_px, seen_px[:, None] - seen_px
    first, second = np.nonzero(np.abs(found_px - known_px) < most_change * np.abs(known_px))
    if not len(first):
        return []
    change = found_px[first, second] / known_px[first, second]
    home = np.abs(found_px[first] - change[:, None] * known_px[first]) < camera.tolerance_px
    agreed: list[int] = np.flatnonzero(home[home.sum(axis=1).argmax()]).tolist()
    return agreed
