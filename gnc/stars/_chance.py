"""How likely it is that points unrelated to the sky would match it this well, somewhere."""

import math

import numpy as np

from gnc.maths.vectors import Array
from gnc.stars._arrays import Indices
from gnc.stars._camera import Camera

# A match is judged among this many of the brightest catalogue stars and detections, and within
# these shares of the tolerance: a few exact hits say as much as many loose ones. The best choice
# counts, and the probability is multiplied by the number of choices.
STAR_DEPTHS = (8, 16, 32, 64, 128)
_DETECTION_DEPTHS = (12, 30)
_TOLERANCE_SHARES = (1.0, 0.4, 0.15)
_CHOICES = len(STAR_DEPTHS) * len(_DETECTION_DEPTHS) * len(_TOLERANCE_SHARES)
_CROWD_TOLERANCES = 12  # the radius in which the local density of stars is counted
_DISTORTIONS = 10  # lenses that the fit can tell apart


def false_match_probability(
    distances_px: Array, detections: Indices, stars: Indices, camera: Camera, reach_rad: float
) -> float:
    """A binomial tail, that this many detections each fall by luck on a star, over every pose.

    `distances_px` is from each detection to each star in the field, both brightest first, and
    the indices are the rows and columns that matched. `reach_rad` is how far the search went.
    """
    misses_px = distances_px[detections, stars]
    depths = np.minimum(STAR_DEPTHS, distances_px.shape[1])
    crowd_px = _CROWD_TOLERANCES * camera.tolerance_px
    crowds = np.cumsum(distances_px < crowd_px, axis=1)[:, depths - 1] - 1
    # In a cluster a hit is easier than the field's mean density would say.
    stars_per_px2 = np.maximum(
        depths / (camera.width_px * camera.height_px), crowds / (math.pi * crowd_px**2)
    )
    best = 1.0
    for share in _TOLERANCE_SHARES:
        radius_px = share * camera.tolerance_px
        poses = _distinct_poses(camera, radius_px, reach_rad)
        for detection_depth in _DETECTION_DEPTHS:
            tried = stars_per_px2[:detection_depth]
            counted = (misses_px <= radius_px) & (detections < detection_depth)
            hits = (stars[counted, None] < depths).sum(axis=0).tolist()
            lucks = (math.pi * radius_px**2 * tried.mean(axis=0)).tolist()
            # The tail's union bound; by Maclaurin's inequality it holds for unequal chances.
            for count, luck in zip(hits, lucks, strict=True):
                best = min(best, _CHOICES * poses * math.comb(len(tried), count) * luck**count)
    return best


def _distinct_poses(camera: Camera, radius_px: float, reach_rad: float) -> float:
    """How many attitudes and lenses within `reach_rad` put stars `radius_px` apart."""
    boresights = 2 * (1 - math.cos(reach_rad)) * (camera.focal_px / radius_px) ** 2
    rolls = reach_rad * camera.corner_px / radius_px
    focals = camera.focal_tolerance * camera.corner_px / radius_px
    return (1 + boresights) * (1 + rolls) * (1 + focals) * _DISTORTIONS
