"""Basilisk's sensors: the profile's noise, and our switches, faults and hidden errors."""

import math

import numpy as np
import pytest

from config.scenario import BasiliskSettings, Fault
from tests.sim_bridge.rig import A3, AT_NADIR, Rig, altered, column, matrices
from tests.support.basilisk import needs_basilisk

pytestmark = needs_basilisk

QUICK = BasiliskSettings(wheel_static_imbalance_kg_m=0.0, wheel_dynamic_imbalance_kg_m2=0.0)
QUIET = altered(
    A3,
    gyros={"bias_deg_h": 0.0, "random_walk_deg_sqrt_h": 0.0, "quantum_deg": 0.0},
    magnetometer={"noise_t": 0.0},
    sun_sensors={"noise": 0.0},
    star_trackers={"noise_across_arcsec": 1e-6, "noise_about_arcsec": 1e-6},
)
READINGS = {
    "gyro_y": "angle_rad",
    "magnetometer": "field_body_t",
    "sun_sensors": "illumination",
    "star_tracker_1": "q_gcrs_from_sensor",
}


def read(profile=A3, duration_s=75.0, period_s=0.25, initial=AT_NADIR, **fields):
    """Each sensor's readings, from the time at which the tracker has its first."""
    rig = Rig(profile, initial, **({"devices": "basilisk", "basilisk": QUICK} | fields))
    rig.power("wheel_y", *READINGS, period_s=period_s)
    rig.listen(2)
    heard = rig.listen(duration_s)
    return {
        device: column([message for message in heard if message.device == device], field)
        for device, field in READINGS.items()
    }


def turns_arcsec(from_q, to_q):
    between = matrices(from_q).swapaxes(1, 2) @ matrices(to_q)
    return np.degrees(between[:, [2, 0, 1], [1, 2, 0]]) * 3600


def faults(kind, size=None):
    return tuple(Fault(at_h=0, device=device, kind=kind, size=size) for device in READINGS)


@pytest.fixture(scope="module")
def quiet():
    return read(QUIET)


def test_without_noise_they_read_what_ours_do(quiet):
    ours = read(QUIET, devices="direct")
    assert quiet["gyro_y"] == pytest.approx(ours["gyro_y"], rel=1e-3)
    assert quiet["magnetometer"] == pytest.approx(ours["magnetometer"], abs=2e-9)
    assert np.abs(turns_arcsec(quiet["star_tracker_1"], ours["star_tracker_1"])).max() < 5
    assert quiet["sun_sensors"] == pytest.approx(ours["sun_sensors"], abs=0.04)


@pytest.mark.parametrize(("kinds", "factor"), [((), 1), (faults("noisy"), 10)], ids=["", "noisy"])
def test_their_noise_is_white_and_the_profiles(quiet, kinds, factor):
    noisy = read(altered(A3, gyros={"quantum_deg": 0.0}), faults=kinds)
    lit = quiet["sun_sensors"].min(axis=0) > 0.3
    errors = np.column_stack(
        [
            (noisy["gyro_y"] - quiet["gyro_y"]) / (math.radians(0.6) / 60 * math.sqrt(0.25)),
            (noisy["magnetometer"] - quiet["magnetometer"]) / 2e-7,
            (noisy["sun_sensors"] - quiet["sun_sensors"])[:, lit] / 0.01,
            turns_arcsec(quiet["star_tracker_1"], noisy["star_tracker_1"]) / (18, 18, 122),
        ]
    )
    assert lit.any()
    assert errors.std(axis=0) == pytest.approx(factor, rel=0.15)
    assert np.diff(errors, axis=0).std(axis=0) == pytest.approx(factor * math.sqrt(2), rel=0.18)
    assert np.abs(np.corrcoef(errors.T) - np.eye(errors.shape[1])).max() < 0.25


def test_a_gyros_random_walk_does_not_depend_on_the_step():
    angles_rad = read(altered(A3, gyros={"quantum_deg": 0.0}), 6.0, 0.02)["gyro_y"]
    assert angles_rad.std() == pytest.approx(math.radians(0.6) / 60 * math.sqrt(0.02), rel=0.15)


def test_a_gyros_bias_drifts_with_the_profiles_size_and_time_constant(quiet):
    drifting = altered(QUIET, gyros={"bias_deg_h": 2.0, "bias_time_constant_s": 0.5})
    bias_deg_h = np.degrees(read(drifting)["gyro_y"] - quiet["gyro_y"]) / 0.25 * 3600
    assert bias_deg_h.std() == pytest.approx(2 * 0.92, rel=0.25)  # a reading is a mean over 0.25 s
    assert np.corrcoef(bias_deg_h[2:], bias_deg_h[:-2])[0, 1] == pytest.approx(0.44, abs=0.17)


def test_the_seed_decides_the_noise():
    first, again, other = (read(duration_s=5.0, seed=seed) for seed in (1, 1, 2))
    for device in READINGS:
        assert np.array_equal(first[device], again[device])
    steps_t = [np.diff(run["magnetometer"], axis=0).ravel() for run in (first, other)]
    assert abs(np.corrcoef(steps_t)[0, 1]) < 0.6


def test_faults_act_on_them(quiet):
    assert not any(len(values) for values in read(duration_s=2.0, faults=faults("silent")).values())
    for values in read(duration_s=2.0, faults=faults("stuck")).values():
        assert len(values) == 8
        assert (values == values[0]).all()
    biased = read(QUIET, 0.25, faults=faults("bias", 0.02))
    for device in ("gyro_y", "magnetometer"):
        assert biased[device] - quiet[device][:1] == pytest.approx(0.02)
    assert (biased["sun_sensors"] - quiet["sun_sensors"][:1]).max() == pytest.approx(0.02)
    offset_arcsec = turns_arcsec(quiet["star_tracker_1"][:1], biased["star_tracker_1"])
    assert offset_arcsec[0] == pytest.approx((72, 0, 0), abs=0.01)
