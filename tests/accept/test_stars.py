"""Simulated star fields by the thousand."""

import math
import time

import numpy as np
import pytest

from gnc.maths.quaternions import from_axes, turned
from gnc.stars import Prior, prepare, solve
from tests.support.skies import ARCSEC, Lens, error_arcsec, random_axes
from tests.support.star_cameras import camera_for

pytestmark = pytest.mark.accept


def _prior(truth, rng):
    """Up to a degree off, about any axis."""
    axis, bound_rad = rng.normal(size=3), math.radians(1)
    turn_rad = axis / np.linalg.norm(axis) * rng.uniform(0, bound_rad)
    return Prior(turned(from_axes(*map(tuple, truth.T)), tuple(turn_rad)), bound_rad)


@pytest.mark.parametrize(
    ("lens", "faintest", "count", "tracking", "most_arcsec"),
    [
        (Lens(512, 512, 14), 6.5, 10_000, False, 20),
        (Lens(512, 512, 14), 6.5, 2000, True, 20),
        (Lens(512, 512, 14), 6.0, 2000, False, 20),
        (Lens(1024, 768, 8), 7.5, 2000, False, 10),
        (Lens(1024, 768, 35), 6.5, 2000, False, 20),
    ],
    ids=["14-deg", "14-deg-tracking", "14-deg-magnitude-6", "8-deg", "35-deg"],
)
def test_random_fields(lens, faintest, count, tracking, most_arcsec, show):
    """Each has 0.5 px of noise, three false stars and a width up to 5% wrong."""
    rng = np.random.default_rng(14)
    prepare(camera_for(lens))
    errors_arcsec, tracked, cpu_s = [], 0, []
    for _ in range(count):
        truth = random_axes(rng)
        centroids, _ = lens.centroids(truth, rng, faintest)
        camera = camera_for(lens, rng.uniform(0.95, 1.05))
        prior = _prior(truth, rng) if tracking else None
        start_s = time.thread_time()
        solution = solve(centroids, camera, prior)
        cpu_s.append(time.thread_time() - start_s)
        if solution:
            errors_arcsec.append(error_arcsec(solution.q_gcrs_from_sensor, truth))
            tracked += solution.tracked
    # Wrong is a pixel off at the centre, or two at the picture's edge.
    limits_arcsec = np.array([1 / lens.focal_px, 4 / lens.width]) / ARCSEC
    wrong = np.count_nonzero((errors_arcsec > limits_arcsec).any(axis=1))
    across, about = np.sqrt(np.mean(np.square(errors_arcsec), axis=0))
    show(
        f"{len(errors_arcsec)} of {count} solved, {tracked} by tracking, {wrong} wrong; "
        f"{across:.1f} arcsec RMS across, {about:.0f} about; median {1e3 * np.median(cpu_s):.1f} ms"
    )
    assert (tracked if tracking else len(errors_arcsec)) >= 0.99 * count
    assert wrong == 0
    assert across < most_arcsec


def test_mirrors_and_random_points_never_solve(show):
    rng, lens, count = np.random.default_rng(15), Lens(), 1000
    camera, solved = camera_for(lens), 0
    for _ in range(count):
        truth = random_axes(rng)
        mirrored = lens.centroids(truth, rng, noise_px=rng.choice([0.05, 0.5]))[0][:, ::-1]
        points = rng.uniform(0, 511, (rng.integers(4, 31), 2))
        solved += solve(mirrored, camera) is not None
        solved += solve(points, camera, _prior(truth, rng)) is not None
    show(f"{solved} of {2 * count} solved")
    assert solved == 0
