"""Test a pattern against the whole field, and make a solution of it if it is beyond chance."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from config.star_catalogue import load_star_catalogue
from gnc.maths.quaternions import Quat, from_axes
from gnc.maths.vectors import Array, Vec, vec
from gnc.stars._arrays import Indices, Points
from gnc.stars._camera import Camera
from gnc.stars._chance import STAR_DEPTHS, false_match_probability
from gnc.stars._fit import Pose, refine, wahba
from gnc.stars._neighbours import SMALLEST_PATTERN, Pairs, second_level

_MOST_FALSE_MATCH_PROBABILITY = 1e-9
_MOST_ROUNDS = 6
# A pose from a small pattern errs more at the far side of the field.
_GATE_TOLERANCES = 2.0
# Of the median miss, which is 1.18 sigma: a double star, or one that a hot pixel pulls aside.
_OUTLIER_MEDIANS = 4.0
_LEAST_OUTLIER_TOLERANCES = 0.15
_FIELD_MARGIN = 1.1
_FOCAL_MARGIN = 0.002


@dataclass(frozen=True, slots=True, eq=False)
class Solution:
    q_gcrs_from_sensor: Quat
    sigma_sensor_rad: Vec  # about each sensor axis, from the residuals
    camera: Camera  # with the fitted focal length and distortion
    detections: Indices  # the rows of the centroids that matched
    hip: NDArray[np.int32]  # the Hipparcos number of each
    residual_px: float  # RMS distance from centroid to star
    false_match_probability: float
    tracked: bool  # found from a prior, without the index


@dataclass(frozen=True, slots=True, eq=False)
class Field:
    """The catalogue stars in and around a camera's view, brightest first."""

    rows: Indices
    stars_icrs: Array

    @classmethod
    def around(
        cls, boresight_gcrs: Array, camera: Camera, utc_s: float, margin_rad: float = 0.0
    ) -> "Field":
        catalogue = load_star_catalogue()
        radius_rad = math.atan(_FIELD_MARGIN * camera.corner_px / camera.focal_px) + margin_rad
        rows = np.flatnonzero(catalogue.direction_icrs @ boresight_gcrs > math.cos(radius_rad))
        # A long thin picture covers little of the circle round it.
        covered = (
            camera.width_px * camera.height_px * (camera.focal_px * radius_rad) ** -2 / math.pi
        )
        rows = rows[: math.ceil(STAR_DEPTHS[-1] / covered)]
        return cls(rows, catalogue.directions_at(utc_s, rows))


def verify(
    pattern: Pairs,
    offsets_px: Points,
    camera: Camera,
    utc_s: float,
    reach_rad: float = math.pi,
    tracked_field: Field | None = None,
) -> Solution | None:
    """Grow a pattern by matching and fitting in turn, until the matches stay the same."""
    catalogue = load_star_catalogue()
    seen_px, known_icrs = offsets_px[pattern.detections], catalogue.direction_icrs[pattern.stars]
    kept, focal_px = second_level(seen_px, known_icrs, camera)
    if len(kept) < SMALLEST_PATTERN:
        return None
    seen_px, known_icrs = seen_px[kept], known_icrs[kept]
    pose = wahba(seen_px, known_icrs, replace(camera, focal_px=focal_px))
    pose, sigma_rad = refine(pose, seen_px, known_icrs, camera.distortion)
    field = tracked_field or Field.around(pose.gcrs_from_sensor[:, 2], pose.camera, utc_s)

    fitted: list[int] = []
    gate_px = _GATE_TOLERANCES * camera.tolerance_px
    for round_number in range(_MOST_ROUNDS + 1):
        visible, distances_px = _distances_px(pose, field, offsets_px)
        detections, stars = _match(distances_px, gate_px)
        if len(detections) < SMALLEST_PATTERN:
            return None
        misses_px = distances_px[detections, stars]
        if fitted:
            typical_px = float(np.sort(misses_px)[len(misses_px) // 2])
            least_px = _LEAST_OUTLIER_TOLERANCES * camera.tolerance_px
            sound = misses_px <= max(_OUTLIER_MEDIANS * typical_px, least_px)
            detections, stars, misses_px = detections[sound], stars[sound], misses_px[sound]
        matches = (visible[stars] * len(offsets_px) + detections).tolist()
        if matches == fitted or round_number == _MOST_ROUNDS:
            break
        fitted = matches
        known_icrs = field.stars_icrs[visible[stars]]
        pose, sigma_rad = refine(pose, offsets_px[detections], known_icrs, camera.distortion)

    luck = false_match_probability(distances_px, detections, stars, camera, reach_rad)
    focal_error = abs(pose.camera.focal_px / camera.focal_px - 1)
    if (
        luck > _MOST_FALSE_MATCH_PROBABILITY
        or focal_error > camera.focal_tolerance + _FOCAL_MARGIN
        # Stars all in one cluster may be rightly named and still leave the roll open.
        or sigma_rad[2] * camera.corner_px > camera.tolerance_px
    ):
        return None
    return Solution(
        q_gcrs_from_sensor=from_axes(*map(vec, pose.gcrs_from_sensor.T)),
        sigma_sensor_rad=vec(sigma_rad),
        camera=pose.camera,
        detections=detections,
        hip=catalogue.hip[field.rows[visible[stars]]],
        residual_px=math.sqrt(np.mean(misses_px**2)),
        false_match_probability=luck,
        tracked=tracked_field is not None,
    )


def _distances_px(pose: Pose, field: Field, offsets_px: Points) -> tuple[Indices, Array]:
    """The field's brightest stars inside the picture, and each detection's distance from each."""
    predicted_px, camera = pose.project_px(field.stars_icrs), pose.camera
    inside = (np.abs(predicted_px.real) < camera.width_px / 2) & (
        np.abs(predicted_px.imag) < camera.height_px / 2
    )
    visible = np.flatnonzero(inside)[: STAR_DEPTHS[-1]]
    return visible, np.abs(offsets_px[:, None] - predicted_px[visible])


def _match(distances_px: Array, gate_px: float) -> tuple[Indices, Indices]:
    """The rows and columns that are each other's nearest, within the gate."""
    if not distances_px.size:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    detections, stars = np.arange(len(distances_px)), distances_px.argmin(axis=1)
    mutual = distances_px.argmin(axis=0)[stars] == detections
    kept = mutual & (distances_px[detections, stars] < gate_px)
    return detections[kept], stars[kept]
