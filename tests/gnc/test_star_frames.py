"""From simulated frames to an attitude, and to the figures that tune a camera."""

import numpy as np
import pytest

from gnc.stars import identify
from tests.support.skies import Lens, axes, bloomed, error_arcsec, exposed, hot_pixels
from tests.support.star_cameras import camera_for

LENS = Lens()
CAMERA = camera_for(LENS, 1.04)
TRUTH = axes(200, 55, 130)
SHAPE = (LENS.height, LENS.width)
ROWS, COLUMNS = np.indices(SHAPE)


@pytest.fixture
def rng():
    return np.random.default_rng(6)


@pytest.fixture(scope="module")
def light():
    return LENS.starlight(TRUTH)


def _across_arcsec(frame, **options):
    return error_arcsec(identify(frame, CAMERA, **options).solution.q_gcrs_from_sensor, TRUTH)[0]


def test_centroids_are_good_to_a_twentieth_of_a_pixel_and_brightest_first(rng):
    places = np.mgrid[40:480:70, 40:480:70].reshape(2, -1).T + rng.uniform(0, 1, (49, 2))
    frame = exposed(LENS.light(places, 9000 * 0.96 ** np.arange(49)), rng, noise=2)
    found = identify(frame, CAMERA).detections
    assert found.star_count == 49
    assert found.centroids_px == pytest.approx(places[:30], abs=0.05)


def test_a_frame_with_no_answer_still_has_its_statistics(rng):
    frame = exposed(np.zeros(SHAPE), rng, background=700, noise=12)
    frame[100:132, 100:132] = 4095
    seen = identify(frame, CAMERA, full_scale=4095)
    assert seen.solution is None
    assert seen.detections.background == pytest.approx(700, abs=1)
    assert seen.detections.noise == pytest.approx(12, rel=0.1)


@pytest.mark.parametrize("cluster", [(1, 1), (1, 2), (2, 2)])
def test_hot_pixels_are_reported_and_never_taken_for_stars(cluster, light, rng):
    hot = hot_pixels(SHAPE, rng, 300, cluster=cluster)
    assert identify(exposed(hot, rng), CAMERA).solution is None
    frame = exposed(light + hot, rng)
    assert _across_arcsec(frame) < 10
    columns, rows = identify(frame, CAMERA).detections.hot_pixels_px.T
    assert np.mean(hot[rows, columns] > 0) > 0.98
    assert len(rows) > 0.85 * np.count_nonzero(hot)


def test_a_map_removes_defects_that_look_like_stars(light, rng):
    defects = LENS.light(rng.uniform(10, 500, (60, 2)), [1e5] * 60, sigma_px=0.6)
    defects[defects < 20] = 0
    frame = exposed(light + defects, rng, full_scale=65535)
    assert identify(frame, CAMERA).solution is None
    assert _across_arcsec(frame, known_hot_px=np.argwhere(defects)[:, ::-1]) < 10


def test_bloomed_stars_keep_their_centres(light, rng):
    solution = identify(exposed(bloomed(12 * light, 3800), rng), CAMERA, full_scale=4095).solution
    assert LENS.stars(TRUTH)[2][0] in solution.hip
    assert error_arcsec(solution.q_gcrs_from_sensor, TRUTH)[0] < 15


def test_smear_and_stray_light(rng):
    glare = 2000 * np.exp(-np.hypot(ROWS, COLUMNS) / 250)
    assert _across_arcsec(exposed(LENS.starlight(TRUTH, 1500, smear_px=(7, 4)) + glare, rng)) < 15


def test_a_bright_ragged_limb(light, rng):
    limb = 400 + 30 * np.sin(COLUMNS / 18) + 15 * np.sin(COLUMNS / 3) < ROWS
    assert _across_arcsec(exposed(np.where(limb, 1500, light), rng)) < 10


def test_stars_sharper_than_a_pixel(rng):
    assert _across_arcsec(exposed(LENS.starlight(TRUTH, sigma_px=0.2), rng)) < 30


@pytest.mark.parametrize("level", [0, 255])
def test_a_flat_frame_has_no_stars(level):
    seen = identify(np.full(SHAPE, level, np.uint8), CAMERA)
    assert (seen.solution, seen.detections.star_count) == (None, 0)


def test_a_frame_from_another_camera_is_refused():
    with pytest.raises(ValueError, match="shape"):
        identify(np.zeros((100, 512)), CAMERA)
