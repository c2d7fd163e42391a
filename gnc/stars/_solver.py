"""From centroids to an attitude, or to no answer."""

import numpy as np

from config.star_catalogue import DEFAULT_EPOCH_UTC_S
from gnc.maths.vectors import Array
from gnc.stars._arrays import Points
from gnc.stars._camera import Camera
from gnc.stars._detection import MOST_STARS
from gnc.stars._index import index_for
from gnc.stars._neighbours import SMALLEST_PATTERN, first_level
from gnc.stars._tracking import WIDEST_PRIOR_RAD, Prior, track
from gnc.stars._verification import Solution, verify

# Stars that happen to lie symmetrically match their own mirror image, two at a time, which the
# probability does not allow for. A match weaker than this must also beat its mirror image.
_BEYOND_SYMMETRY = 1e-30


def prepare(camera: Camera) -> None:
    """Load the catalogue and build this camera's index now, which the first search would do."""
    index_for(camera)


def solve(
    centroids_px: Array,
    camera: Camera,
    prior: Prior | None = None,
    utc_s: float = DEFAULT_EPOCH_UTC_S,
) -> Solution | None:
    """Identify rows of (column, row), brightest first, in a bounded number of steps.

    A prior is tried first; if it proves wrong, the whole sky is searched. `utc_s` dates the
    picture, for proper motion.
    """
    if len(centroids_px) < SMALLEST_PATTERN:
        return None
    offsets_px = centroids_px[:MOST_STARS] @ np.array([1, 1j]) - camera.centre_px
    if (
        prior
        and prior.most_error_rad <= WIDEST_PRIOR_RAD
        and (tracked := track(offsets_px, camera, prior, utc_s))
    ):
        return tracked
    solution = _search(offsets_px, camera, utc_s)
    if solution and solution.false_match_probability > _BEYOND_SYMMETRY:
        mirrored = _search(offsets_px.conj(), camera, utc_s)
        if mirrored and len(mirrored.hip) >= len(solution.hip):
            return None
    return solution


def _search(offsets_px: Points, camera: Camera, utc_s: float) -> Solution | None:
    for pattern in first_level(offsets_px, camera):
        if solution := verify(pattern, offsets_px, camera, utc_s):
            return solution
    return None
