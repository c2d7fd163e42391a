"""How likely it is that points unrelated to the sky would match it this well, somewhere."""

import math

import numpy as np

from gnc.stars.arrays import Indices
from gnc.stars.camera import Camera
from gnc.vectors import Array

# A match is judged among this many of the brightest catalogue stars and detections. The best
# choice counts, and the probability is multiplied by the number of choices.
STAR_DEPTHS = (8, 16, 32, 64, 128)
_DETECTION_DEPTHS = (12, 30)
_CROWD_TOLERANCES = 12  # the radius in which the local density of stars is counted
_DISTORTIONS = 10  # lenses that the fit can tell apart


def distinct_poses(camera: Camera, reach_rad: float) -> float:
    """How many attitudes and lenses within `reach_rad` put stars a tolerance apart."""
    tolerance_px = camera.tolerance_px
    boresights = 2 * (1 - math.cos(reach_rad)) * (camera.focal_px / tolerance_px) ** 2
    rolls = reach_rad * camera.corner_px / tolerance_px
    focals = camera.focal_tolerance * camera.corner_px / tolerance_px
    return (1 + boresights) * (1 + rolls) * (1 + focals) * _DISTORTIONS


def chance_at_one_pose(
    distances_px: Array, detections: Indices, stars: Indices, camera: Camera
) -> float:
    """A binomial tail: at least this many detections each fall by luck on some star.

    `distances_px` is from each detection to each star in the field, both brightest first, and
    the indices are the rows and columns that matched.
    """
    disc_px2 = math.pi * camera.tolerance_px**2
    crowd = np.cumsum(distances_px < _CROWD_TOLERANCES * camera.tolerance_px, axis=1)
    best = 1.0
    for star_depth in STAR_DEPTHS:
        depth = min(star_depth, distances_px.shape[1])
        # In a cluster a hit is easier than the field's mean density would say.
        luck = np.maximum(
            depth * disc_px2 / (camera.width_px * camera.height_px),
            (crowd[:, depth - 1] - 1) / _CROWD_TOLERANCES**2,
        ).tolist()
        matched = detections[stars < depth].tolist()
        for detection_depth in _DETECTION_DEPTHS:
            tried = luck[:detection_depth]
            hits = sum(detection < detection_depth for detection in matched)
            # The tail's union bound; by Maclaurin's inequality it holds for unequal chances.
            best = min(best, math.comb(len(tried), hits) * (sum(tried) / len(tried)) ** hits)
    return best * len(STAR_DEPTHS) * len(_DETECTION_DEPTHS)
