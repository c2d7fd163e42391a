"""The attitude and the lens that best put known stars on their centroids."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gnc.maths.vectors import Array
from gnc.stars._arrays import Points
from gnc.stars._camera import Camera

_LEAST_STARS_FOR_DISTORTION = 8
_DISTORTION_SIGMAS = 3.5
_MOST_DISTORTION = 0.06
_LEAST_SIGMA_PX = 0.01
_RIDGE = 1e-9  # keeps the normal equations solvable when stars nearly coincide


@dataclass(frozen=True, slots=True, eq=False)
class Pose:
    gcrs_from_sensor: Array
    camera: Camera

    def project_px(self, stars_icrs: Array) -> Points:
        return self.camera.project_px(stars_icrs @ self.gcrs_from_sensor)


def wahba(offsets_px: Points, stars_icrs: Array, camera: Camera) -> Pose:
    """Wahba's problem, by singular values. The sign keeps a reflection out of the answer."""
    left, _, right = np.linalg.svd(stars_icrs.T @ camera.directions_sensor(offsets_px))
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    return Pose(left @ right, camera)


def refine(
    pose: Pose, offsets_px: Points, stars_icrs: Array, nominal_distortion: float
) -> tuple[Pose, Array]:
    """One Gauss-Newton step in attitude and focal length, and the attitude's sigma in radians.

    Distortion leaves its nominal value only when the stars show that it must.
    """
    camera = pose.camera
    predicted_px = pose.project_px(stars_icrs)
    focal_px, x, y = camera.focal_px, predicted_px.real, predicted_px.imag
    bulge_px = predicted_px * (np.abs(predicted_px) / camera.corner_px) ** 2
    # By a turn about each sensor axis, a share of the focal length, and distortion.
    slopes = np.array(
        [
            1j * focal_px + predicted_px * y / focal_px,
            -focal_px - predicted_px * x / focal_px,
            -1j * predicted_px,
            predicted_px,
            bulge_px,
        ]
    )
    errors_px = offsets_px - predicted_px + (camera.distortion - nominal_distortion) * bulge_px
    distortion = nominal_distortion
    step, sigma = _least_squares(slopes, errors_px)
    if len(offsets_px) >= _LEAST_STARS_FOR_DISTORTION and (
        _DISTORTION_SIGMAS * sigma[4] < abs(step[4]) < _MOST_DISTORTION
    ):
        distortion += float(step[4])
    else:
        step, sigma = _least_squares(slopes[:4], errors_px)
    fitted = replace(camera, focal_px=focal_px * (1 + float(step[3])), distortion=distortion)
    return Pose(pose.gcrs_from_sensor @ _turn(step[:3]), fitted), sigma[:3]


def _least_squares(slopes: Points, errors_px: Points) -> tuple[Array, Array]:
    """The real coefficients that best give the errors, and their standard deviations."""
    conjugate = slopes.conj()
    covariance = np.linalg.inv((conjugate @ slopes.T).real + _RIDGE * np.eye(len(slopes)))
    step = covariance @ (conjugate @ errors_px).real
    left_px = errors_px - step @ slopes
    variance_px2 = np.vdot(left_px, left_px).real / (2 * len(errors_px) - len(slopes))
    return step, np.sqrt(np.abs(covariance.diagonal()) * max(variance_px2, _LEAST_SIGMA_PX**2))


def _turn(turn_rad: Array) -> Array:
    """Rodrigues' formula."""
    x, y, z = turn_rad
    angle_rad = math.hypot(x, y, z) or 1.0
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) / angle_rad
    turn: Array = (
        np.eye(3) + math.sin(angle_rad) * cross + (1 - math.cos(angle_rad)) * cross @ cross
    )
    return turn
