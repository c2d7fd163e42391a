"""Basilisk's sensors: the profile's noise, and our switches, faults and hidden errors."""

import math

import numpy as np
import pytest

from bus.messages import CoilCurrent, WheelTorque
from config.scenario import BasiliskSettings, Fault, TruthOverrides
from tests.sim_bridge.rig import A3, AT_NADIR, AT_REST, Rig, altered, column, matrices
from tests.support.basilisk import BALANCED, needs_basilisk

pytestmark = needs_basilisk

QUICK = BasiliskSettings(**BALANCED)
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


@pytest.mark.parametrize(
    "keys",
    [
        {"tracker_misalignment_deg": ((1.0, -2.0, 0.5), (0.0, 0.0, 0.0))},
        {"gyro_misalignment_deg": (30.0, 0.0, 0.0)},
        {"magnetometer_scale": (1.1, 0.95, 1.0)},
        {"magnetometer_bias_t": (5e-6, 0.0, -3e-6)},
        {"field_error_t": 1e-6},
        {"reversed": ("gyro_y", "magnetometer_x")},
        {"swapped": (("gyro_x", "gyro_y"), ("magnetometer_y", "magnetometer_z"))},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_the_truths_keys_act_on_them_as_on_ours(keys, quiet):
    truth = TruthOverrides(**keys)
    theirs, ours = (read(QUIET, 1.0, devices=kind, truth=truth) for kind in ("basilisk", "direct"))

    def agree(one, other):
        turned = turns_arcsec(one["star_tracker_1"], other["star_tracker_1"][:4])
        return (
            np.abs(turned).max() < 5
            and one["gyro_y"] == pytest.approx(other["gyro_y"][:4], abs=3e-7)
            and one["magnetometer"] == pytest.approx(other["magnetometer"][:4], abs=2e-9)
        )

    assert agree(theirs, ours)
    assert not agree(theirs, quiet)


def test_a_gyros_turn_on_bias_is_the_one_that_ours_draws():
    profile, truth = altered(QUIET, gyros={"bias_deg_h": 2.0}), TruthOverrides(gyro_bias_scale=1e3)
    theirs, ours = (
        read(profile, 1.0, devices=kind, truth=truth) for kind in ("basilisk", "direct")
    )
    assert theirs["gyro_y"] == pytest.approx(ours["gyro_y"], abs=1e-5)
    assert theirs["gyro_y"] != pytest.approx(read(profile, 1.0)["gyro_y"], abs=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {"world": "as_built"},
        {"inertia_scale": 1.25, "dipole_scale": 30.0},
        {"reversed": ("wheel_x", "coil_z"), "swapped": (("wheel_x", "wheel_z"),)},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_the_truths_keys_act_on_the_body_and_the_actuators_as_on_ours(keys):
    def rate_rad_s(devices, truth):
        rigid = BasiliskSettings(panel_inertia_share=0.0, **BALANCED)
        rig = Rig(A3, AT_REST, devices=devices, basilisk=rigid, truth=truth)
        rig.power("wheel_x", "coil_z")
        rig.listen(1)
        rig.send(WheelTorque, device="wheel_x", torque_nm=0.01, valid_for_s=10.0)
        rig.send(CoilCurrent, device="coil_z", current_a=0.2, valid_for_s=10.0)
        rig.listen(5)
        return rig.truth("rate_body_rad_s")[-1]

    theirs = rate_rad_s("basilisk", TruthOverrides(**keys))
    assert theirs == pytest.approx(rate_rad_s("direct", TruthOverrides(**keys)), abs=2e-6)
    assert theirs != pytest.approx(rate_rad_s("direct", TruthOverrides()), abs=5e-5)
