"""From simulated centroids to an attitude."""

import math
from dataclasses import astuple, replace

import numpy as np
import pytest

from config.star_catalogue import CATALOGUE_PATH, load_star_catalogue
from config.times import parse_utc
from gnc.maths.quaternions import from_axes, turned
from gnc.stars import Prior, solve
from gnc.stars._index import index_for
from tests.support.skies import ARCSEC, Lens, axes, error_arcsec, random_axes
from tests.support.star_cameras import camera_for

LENS = Lens()
ORION = axes(84, -1, 30)


@pytest.fixture
def rng():
    return np.random.default_rng(6)


def test_the_catalogue_has_sirius_where_it_was_in_2000():
    sky = load_star_catalogue()
    known = axes(101.287155, -16.716116, 0)[:, 2]
    found = sky.directions_at(parse_utc("2000-01-01T12:00"))[0]
    assert sky.hip[0] == 32349
    assert np.linalg.norm(found - known) < 0.1 * ARCSEC


def test_the_densest_index_and_the_catalogue_fit_in_10_mb():
    index = index_for(camera_for(Lens(field_deg=4)))
    assert sum(array.nbytes for array in astuple(index)) + CATALOGUE_PATH.stat().st_size < 10e6


@pytest.mark.parametrize(
    ("lens", "faintest"),
    [(Lens(1024, 768, 8), 7.5), (LENS, 6.5), (Lens(600, 1024, 20), 6), (Lens(1024, 768, 35), 5.5)],
)
def test_random_fields_solve_with_the_width_5_percent_wrong(lens, faintest, rng):
    for scale in (0.95, 1.05) * 10:
        truth = random_axes(rng)
        centroids, hip = lens.centroids(truth, rng, faintest)
        solution = solve(centroids, camera_for(lens, scale))
        assert error_arcsec(solution.q_gcrs_from_sensor, truth)[0] < 0.7 / lens.focal_px / ARCSEC
        assert solution.camera.focal_px == pytest.approx(lens.focal_px, rel=0.002)
        # The two stars of a close pair may change places.
        assert np.count_nonzero(solution.hip != hip[solution.detections]) <= 2


@pytest.mark.parametrize("pointing", [(0, 90, 0), (0, -90, 77), (359.99, 0, 180), (56.7, 24.1, 0)])
def test_the_poles_the_equinox_and_the_pleiades(pointing, rng):
    truth = axes(*pointing)
    solution = solve(LENS.centroids(truth, rng)[0], camera_for(LENS))
    assert error_arcsec(solution.q_gcrs_from_sensor, truth)[0] < 50


def test_the_stated_sigma_and_residual_are_the_true_ones(rng):
    pulls, residuals_px = [], []
    for _ in range(100):
        truth = random_axes(rng)
        solution = solve(LENS.centroids(truth, rng)[0], camera_for(LENS))
        x, y, z = np.divide(solution.sigma_sensor_rad, ARCSEC)
        pulls.append(
            np.divide(error_arcsec(solution.q_gcrs_from_sensor, truth), (math.hypot(x, y), z))
        )
        residuals_px.append(solution.residual_px)
    assert np.sqrt(np.mean(np.square(pulls), axis=0)) == pytest.approx([1, 1], abs=0.2)
    assert np.mean(residuals_px) == pytest.approx(0.5 * math.sqrt(2), rel=0.1)


def test_barrel_distortion_is_fitted(rng):
    lens = Lens(1024, 768, 28, distortion=-0.02)
    solution = solve(lens.centroids(ORION, rng, noise_px=0.1)[0], camera_for(lens))
    assert solution.camera.distortion == pytest.approx(-0.02, abs=0.002)
    assert solution.camera.focal_px == pytest.approx(lens.focal_px, abs=2)


def test_a_mirror_random_points_and_too_few_stars_give_no_answer(rng):
    camera = camera_for(LENS)
    for _ in range(5):
        centroids, _ = LENS.centroids(random_axes(rng), rng)
        assert solve(centroids[:, ::-1], camera) is None
        assert solve(rng.uniform(0, 511, (30, 2)), camera) is None
    for count in range(5):
        assert solve(LENS.stars(ORION)[0][:count], camera) is None


def test_seven_stars_are_enough_only_if_they_fit_closely(rng):
    places = LENS.stars(axes(200, 55, 0))[0][:7]
    assert solve(places + rng.normal(0, 0.05, (7, 2)), camera_for(LENS))
    assert not solve(places + 1.3 * np.array([[1, -1], [-1, 1]] * 4)[:7], camera_for(LENS))


def _prior(truth, off_deg, bound_deg):
    q = from_axes(*map(tuple, truth.T))
    return Prior(turned(q, (math.radians(off_deg), 0, 0)), math.radians(bound_deg))


def test_a_prior_tracks_without_the_index(rng, monkeypatch):
    monkeypatch.delattr("gnc.stars._neighbours.index_for")
    for _ in range(10):
        truth = random_axes(rng)
        solution = solve(LENS.centroids(truth, rng)[0], camera_for(LENS), _prior(truth, 0.8, 1))
        assert solution.tracked
        assert error_arcsec(solution.q_gcrs_from_sensor, truth)[0] < 50


def test_a_prior_makes_do_with_five_stars():
    truth = axes(200, 55, 0)
    places, camera = LENS.stars(truth)[0][:5], replace(camera_for(LENS), focal_tolerance=0.01)
    assert solve(places, camera) is None
    assert solve(places, camera, _prior(truth, 0.05, 0.1)).tracked


@pytest.mark.parametrize("off_deg", [1, 40, 180, math.nan])
def test_a_wrong_prior_falls_back_on_the_whole_sky(off_deg, rng):
    solution = solve(LENS.centroids(ORION, rng)[0], camera_for(LENS), _prior(ORION, off_deg, 0.2))
    assert not solution.tracked
    assert error_arcsec(solution.q_gcrs_from_sensor, ORION)[0] < 50
