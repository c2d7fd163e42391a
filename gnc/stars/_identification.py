"""From a frame to an attitude: each way of picking out stars in turn, until one solves well."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from config.star_catalogue import DEFAULT_EPOCH_UTC_S
from gnc.stars._arrays import Indices
from gnc.stars._camera import Camera
from gnc.stars._detection import Detections, Pick, detect
from gnc.stars._solver import solve
from gnc.stars._tracking import Prior
from gnc.stars._verification import Solution

_GOOD_SHARE = 0.7  # with fewer of its centroids matched, another pick may do better


@dataclass(frozen=True, slots=True, eq=False)
class Sighting:
    detections: Detections  # there for every frame, so that a camera that fails can be tuned
    solution: Solution | None


def identify(
    frame: NDArray[Any],
    camera: Camera,
    *,
    prior: Prior | None = None,
    known_hot_px: Indices | None = None,
    full_scale: float | None = None,
    utc_s: float = DEFAULT_EPOCH_UTC_S,
) -> Sighting:
    """Measure a grey frame of finite values, and find its attitude if that is beyond doubt.

    `known_hot_px` holds rows of (column, row). `full_scale` is the level of saturation: by
    default the largest value of an integer frame's type, or the brightest of a frame of floats.
    """
    if frame.shape != (camera.height_px, camera.width_px):
        raise ValueError(f"a frame of shape {frame.shape} is not from {camera}")
    tried: list[Detections] = []
    best: Solution | None = None
    for pick in Pick:
        found = detect(frame, pick, full_scale=full_scale, known_hot_px=known_hot_px)
        if any(np.array_equal(found.centroids_px, other.centroids_px) for other in tried):
            continue
        tried.append(found)
        solution = solve(found.centroids_px, camera, prior, utc_s)
        if solution and (not best or len(solution.hip) > len(best.hip)):
            best, used = solution, found
            if best.tracked or len(best.hip) >= _GOOD_SHARE * len(found.centroids_px):
                break
    if not best:
        return Sighting(tried[0], None)
    # The statistics are always the first pick's, so that those of two frames can be compared.
    return Sighting(replace(tried[0], centroids_px=used.centroids_px, fluxes=used.fluxes), best)
