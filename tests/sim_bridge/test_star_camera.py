"""The rendered frames: geometry, radiometry, and limits no kinder than the quaternion's."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from bus.messages import StarCameraSettings, StarFix, StarFrame
from config.scenario import Fault, Initial, TruthOverrides
from config.star_catalogue import DEFAULT_EPOCH_UTC_S, load_star_catalogue
from gnc.stars import Camera, identify
from sim_bridge.devices.star_sensor import ExposureSettings, Sky, StarSensor
from tests.sim_bridge.rig import AT_REST, DIWATA, Rig, altered, angle_deg, matrices

SPEC = DIWATA.star_trackers.camera
NAME = "star_tracker_1"
NO_CONES = {"sun_exclusion_deg": 0, "moon_exclusion_deg": 0, "earth_centre_exclusion_deg": 0}
OPEN = altered(DIWATA, star_trackers=NO_CONES | {"earth_limb_exclusion_deg": -90})
POLARIS = 11767


def image(pixels):
    return np.frombuffer(pixels, np.uint8).reshape(SPEC.size_px[::-1]).astype(float)


def frames(profile=OPEN, initial=AT_REST, seconds=7, **fields):
    rig = Rig(profile, initial, **fields)
    rig.power(NAME)
    rig.send(StarCameraSettings, device=NAME, gain_db=28, exposure_s=0.4)
    return rig.listen(seconds, NAME)


def solved(frame):
    pixels = image(frame.pixels).astype(np.uint8)
    return identify(pixels, Camera(*SPEC.size_px, SPEC.focal_px)).solution


def fault(kind, size=None):
    return {"faults": (Fault(at_h=6.5 / 3600, device=NAME, kind=kind, size=size),)}


@pytest.mark.parametrize(("gain_db", "exposure_s"), [(20, 0.1), (26, 0.1), (26, 0.5)])
def test_level_and_noise_follow_gain_and_exposure(gain_db, exposure_s):
    sensor = StarSensor(replace(SPEC, hot_pixels=0), None, 1)
    dark = image(sensor.expose(None, 2000, ExposureSettings(gain_db, exposure_s)))
    counts_per_e, light_e = 10 ** (gain_db / 20) / 300, 2400 * exposure_s
    assert dark.mean() == pytest.approx(16 + light_e * counts_per_e, abs=0.05)
    variance = (30**2 + light_e) * counts_per_e**2 + 1 / 12
    assert dark.var() == pytest.approx(variance, rel=0.02)


@pytest.mark.parametrize("trail_px", [0, 8])
def test_a_star_has_its_place_its_light_and_its_trail(trail_px):
    catalogue = load_star_catalogue()
    row = np.flatnonzero(catalogue.hip == POLARIS)[0]
    x, y, z = catalogue.direction_icrs[row]
    sensor = StarSensor(replace(SPEC, hot_pixels=0, background_e_s=0, read_noise_e=1), 1660, 1)
    sky = Sky(DEFAULT_EPOCH_UTC_S, (1, 0, 0, 0), (0, trail_px / 1660 / 0.4, 0), (0, 0, 0))
    column, line = 329.5 + 1660 * x / z, 247.5 + 1660 * y / z
    window = np.s_[round(line) - 4 : round(line) + 5, round(column) - 8 : round(column) + 9]
    light = image(sensor.expose(sky, 0, ExposureSettings(20, 0.4)))[window] - 16
    lines, columns = np.mgrid[window]
    wanted = 4e5 * 10 ** (-0.4 * catalogue.magnitude[row]) * 0.4 / 30
    assert light.sum() == pytest.approx(wanted, rel=0.03)
    assert np.average(columns, weights=light) == pytest.approx(column, abs=0.1)
    assert np.average(lines, weights=light) == pytest.approx(line, abs=0.1)
    spread_px2 = np.average((columns - column) ** 2, weights=light)
    assert spread_px2 == pytest.approx(0.75**2 + (1 + trail_px**2) / 12, rel=0.1)


def test_it_sends_frames_from_its_settings_until_it_loses_power():
    rig = Rig(OPEN, AT_REST)
    rig.power(NAME)
    assert isinstance(rig.listen(1, NAME)[-1], StarFix)
    rig.send(StarCameraSettings, device=NAME, gain_db=99, exposure_s=0.0)
    frame = rig.listen(1, NAME)[-1]
    assert (type(frame), frame.gain_db, frame.exposure_s) == (StarFrame, 30, 0.1)
    rig.power()
    rig.power(NAME)
    assert isinstance(rig.listen(1, NAME)[-1], StarFix)


def test_stars_come_after_the_acquisition_time_through_the_true_lens():
    seen = frames(truth=TruthOverrides(star_focal_px=1660))
    assert solved(seen[3]) is None
    assert solved(seen[-1]).camera.focal_px == pytest.approx(1660, abs=0.6)


def test_the_seed_draws_the_focal_length_within_the_range():
    drawn_px = [StarSensor(SPEC, None, seed).focal_px for seed in range(30)]
    assert 1663 <= min(drawn_px) < 1666 and 1671 < max(drawn_px) <= 1674


def test_no_stars_above_the_rate_limit():
    assert solved(frames(initial=Initial(state="separation", rate_deg_s=(0.28, 0, 0)))[-1])
    assert not solved(frames(initial=Initial(state="separation", rate_deg_s=(0.32, 0, 0)))[-1])


@pytest.mark.parametrize("cone", NO_CONES)
def test_each_cone_whitens_the_frame(cone):
    assert image(frames(altered(OPEN, star_trackers={cone: 180}))[-1].pixels).min() == 255


def test_faults():
    assert len(frames(seconds=9, **fault("silent"))) == 6
    *_, before, after = frames(**fault("stuck"))
    assert after.pixels == before.pixels and after.time_s > before.time_s
    *_, before, after = frames(**fault("noisy"))
    assert image(after.pixels).std() > 3 * image(before.pixels).std()
    before, after = (
        matrices(solved(frame).q_gcrs_from_sensor) for frame in frames(**fault("bias", 2.0))[-2:]
    )
    assert angle_deg(before[:, 2], after[:, 2]) == pytest.approx(2, abs=0.05)
    assert math.isclose(angle_deg(before[:, 0], after[:, 0]), 0, abs_tol=0.2)
