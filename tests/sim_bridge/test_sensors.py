"""Each sensor's statistics and limits, against the truth rows."""

import math

import erfa
import numpy as np
import pytest

from bus.messages import CoilCurrent
from config.profile import Mounting
from config.scenario import Initial, TruthOverrides
from sim_bridge.devices.coarse_sensors import earth_view_factor
from tests.sim_bridge.rig import (
    A3,
    AT_NADIR,
    AT_REST,
    DIWATA,
    Rig,
    altered,
    angle_deg,
    column,
    itrs_from_gcrs,
    julian,
    matrices,
    sun_gcrs,
    unit,
)

NO_CONES = {"sun_exclusion_deg": 0, "moon_exclusion_deg": 0, "earth_limb_exclusion_deg": 0}
# Along -z, this tracker is clear of the Earth at nadir.
ZENITH = {"mountings": (Mounting(boresight=(0, 0, -2), x_axis=(1, 0, 1)),)} | NO_CONES
BODY_FROM_ZENITH_TRACKER = np.diag([1.0, -1.0, -1.0])


def record(device, duration_s, profile=A3, initial=AT_NADIR, period_s=1.0, **fields):
    """A device's messages, and a rig that has one truth row for each round."""
    rig = Rig(profile, initial, **({"truth_step_s": period_s} | fields))
    rig.power(device, "wheel_y", period_s=period_s)
    messages = rig.listen(duration_s, device)
    del rig.rows[0]
    return rig, messages


def gyro_errors_rad(period_s, rounds, initial=AT_NADIR, **spec):
    """What gyro_y reports, less what a perfect gyro does on the same flight."""
    perfect = {"bias_deg_h": 0, "random_walk_deg_sqrt_h": 0, "scale_error_ppm": 0, "quantum_deg": 0}
    real, ideal = (
        record("gyro_y", period_s * rounds, altered(A3, gyros=values), initial, period_s)[1]
        for values in (perfect | spec, perfect)
    )
    return column(real, "angle_rad") - column(ideal, "angle_rad"), column(ideal, "angle_rad")


def test_a_gyro_integrates_the_rate_from_when_it_was_switched_on():
    rig = Rig(initial=Initial(), truth_step_s=0.5)
    rig.sim.advance(7.0)
    rig.power("gyro_y", period_s=4.0)
    first, second = rig.listen(8.0, "gyro_y")
    assert first.interval_s == second.interval_s == 4.0
    true_rad = np.trapezoid(rig.truth("rate_body_rad_s")[14:23, 1], dx=0.5)
    assert first.angle_rad == pytest.approx(true_rad, abs=1.5e-3)
    assert true_rad > 0.3


@pytest.mark.parametrize("period_s", [0.25, 9.0])
def test_a_gyro_walks_with_the_root_of_time(period_s):
    errors_rad, _ = gyro_errors_rad(period_s, 1500, random_walk_deg_sqrt_h=0.6)
    assert np.degrees(errors_rad.std()) == pytest.approx(0.01 * math.sqrt(period_s), rel=0.06)


def test_a_gyros_bias_wanders_with_its_time_constant():
    errors_rad, _ = gyro_errors_rad(1.0, 8000, bias_deg_h=2, bias_time_constant_s=10)
    assert np.degrees(errors_rad.std()) * 3600 == pytest.approx(2, rel=0.1)
    correlation = np.corrcoef(errors_rad[10:], errors_rad[:-10])[0, 1]
    assert correlation == pytest.approx(1 / math.e, abs=0.08)


def test_a_gyros_scale_error_is_constant():
    errors_rad, true_rad = gyro_errors_rad(1.0, 20, Initial(), scale_error_ppm=500)
    assert (errors_rad / true_rad).std() < 1e-10
    assert 1e-5 < abs(errors_rad[0] / true_rad[0]) < 2e-3


def test_a_gyro_counts_whole_quanta_and_carries_the_rest():
    errors_rad, true_rad = gyro_errors_rad(1.0, 200, quantum_deg=0.1)
    assert set(np.round(np.degrees(errors_rad + true_rad), 9)) == {0.0, -0.1}
    assert np.degrees(np.abs(errors_rad.cumsum()).max()) <= 0.05


def test_a_magnetometer_has_a_constant_bias_and_white_noise():
    real, ideal = (
        column(record("magnetometer", 1000, profile)[1], "field_body_t")
        for profile in (A3, altered(A3, magnetometer={"noise_t": 0, "bias_t": 0}))
    )
    assert (real - ideal).std(axis=0) == pytest.approx([2e-7] * 3, rel=0.08)
    assert 5e-8 < np.linalg.norm((real - ideal).mean(axis=0)) < 8e-7


@pytest.mark.parametrize(("pulse_s", "felt"), [(2.0, True), (0.98, True), (0.97, False)])
def test_a_coil_spoils_the_magnetometer_until_it_has_settled(pulse_s, felt):
    fields_t = []
    for current_a in (0.0, 0.22):
        rig = Rig()
        rig.power("coil_x", "magnetometer")
        rig.send(CoilCurrent, device="coil_x", current_a=current_a, valid_for_s=pulse_s)
        fields_t.append(rig.listen(1.0, "magnetometer")[0].field_body_t)
    assert math.dist(*fields_t) == pytest.approx(felt * 5e-6 * 375 * 0.106 * 0.22, abs=1e-8)


def test_sun_cells_see_the_sun_the_earths_glow_and_the_eclipse():
    rig, messages = record("sun_sensors", 5700, DIWATA, period_s=5.0)
    outputs = column(messages, "illumination")
    position_km, sun = rig.truth("position_gcrs_km"), sun_gcrs(rig.rows[600].utc_s)
    shadow_km = np.where(
        position_km @ sun < 0, np.linalg.norm(np.cross(position_km, sun), axis=1), 7e3
    )
    dark, day = shadow_km < 6350, unit(position_km) @ sun > 0.5
    assert outputs[dark].std(axis=0) == pytest.approx([0.01] * 8, rel=0.15)
    biases = outputs[dark].mean(axis=0)
    assert 0.004 < biases.std() < 0.02

    normals = np.array(DIWATA.sun_sensors.normals)
    glow = outputs - biases - np.maximum(rig.in_body(sun) @ normals.T, 0)
    assert np.abs(glow[(position_km @ sun < 0) & (shadow_km > 6410)]).max() < 0.05
    cos_from_nadir = rig.in_body(-unit(position_km)) @ normals.T
    facing = day[:, None] & (cos_from_nadir > 0.9)
    assert 0.08 < glow[facing].mean() < 0.35
    assert abs(glow[day[:, None] & (cos_from_nadir < -0.9)].mean()) < 0.005


@pytest.mark.parametrize("tilt_deg", [0, 30, 60, 90, 120, 170])
def test_the_view_factor_matches_a_sum_over_the_earths_disc(tilt_deg):
    limb, tilt, cells = (
        math.asin(6378137 / 6.9e6),
        math.radians(tilt_deg),
        np.arange(0.5, 300) / 300,
    )
    off, around = np.meshgrid(cells * limb, cells * math.tau)
    cosine = np.cos(off) * math.cos(tilt) + np.sin(off) * np.cos(around) * math.sin(tilt)
    expected = np.mean(np.maximum(cosine, 0) * np.sin(off)) * limb * 2
    assert earth_view_factor(math.cos(tilt), 6.9e6) == pytest.approx(expected, abs=1e-4)


def test_the_horizon_sensor_sees_the_earth_only_in_its_field():
    rig, messages = record("horizon_sensor", 3000, initial=Initial())
    nadir = rig.in_body(-unit(rig.truth("position_gcrs_km")))
    seen = np.array([message.nadir_body is not None for message in messages])
    assert np.array_equal(seen, angle_deg(nadir, (0, 0, 1)) <= 30)
    errors = np.array([m.nadir_body for m in messages if m.nadir_body]) - nadir[seen]
    assert np.degrees(errors[:, 1].std()) == pytest.approx(0.3, rel=0.15)
    assert 0.03 < np.degrees(np.linalg.norm(errors.mean(axis=0))) < 1.2


def test_gnss_finds_the_earth_fixed_state_after_a_minute():
    assert len(record("gnss", 10, period_s=0.25)[1]) == 10
    rig, messages = record("gnss", 660)
    assert [message.solution is not None for message in messages] == [False] * 59 + [True] * 601
    solutions, utc_s = column(messages[59:], "solution"), rig.truth("utc_s")[59:]
    assert np.array_equal(column(solutions, "utc_s"), utc_s)
    true_m = erfa.rxp(itrs_from_gcrs(utc_s), rig.truth("position_gcrs_km")[59:] * 1e3)
    errors_m = column(solutions, "position_itrs_m") - true_m
    errors_m_s = (column(solutions, "velocity_itrs_m_s") - np.gradient(true_m, axis=0))[1:-1]
    assert np.sqrt(np.mean(errors_m**2)) == pytest.approx(10, rel=0.06)
    assert np.sqrt(np.mean(errors_m_s**2)) == pytest.approx(0.1, rel=0.06)


def test_a_tracker_reports_the_late_attitude_of_its_true_mounting():
    truth = TruthOverrides(tracker_misalignment_deg=((0.2, -0.1, 0.3),))
    profile = altered(A3, star_trackers=ZENITH)
    rig, fixes = record("star_tracker_1", 600, profile, truth_step_s=0.25, truth=truth)
    assert column(fixes, "time_s") - column(fixes, "exposure_time_s") == pytest.approx(
        0.25, abs=1e-6
    )
    quaternions = column(fixes, "q_gcrs_from_sensor")
    flips = np.sum(quaternions[1:] * quaternions[:-1], axis=1) < 0
    assert flips.mean() == pytest.approx(0.5, abs=0.1)

    mounting = erfa.rv2m(-np.radians([0.2, -0.1, 0.3])) @ BODY_FROM_ZENITH_TRACKER
    true = matrices(rig.truth("q_gcrs_from_body")[2::4]) @ mounting
    errors_arcsec = erfa.rm2v(matrices(quaternions).transpose(0, 2, 1) @ true) * erfa.DR2AS
    assert errors_arcsec.std(axis=0) == pytest.approx([18, 18, 122], rel=0.1)
    assert np.all(np.abs(errors_arcsec.mean(axis=0)) < [3, 3, 20])  # the latency is worth 57


def test_a_trackers_mounting_is_slightly_off_by_default():
    exact = {"noise_across_arcsec": 0, "noise_about_arcsec": 0, "latency_s": 0}
    rig, fixes = record("star_tracker_1", 1, altered(A3, star_trackers=ZENITH | exact))
    nominal = matrices(rig.rows[0].q_gcrs_from_body) @ BODY_FROM_ZENITH_TRACKER
    error_rad = erfa.rm2v(matrices(fixes[0].q_gcrs_from_sensor).T @ nominal)
    assert 0.002 < np.degrees(np.linalg.norm(error_rad)) < 0.02


@pytest.mark.parametrize(
    ("period_s", "expected"), [(0.25, [False] * 5 + [True] * 15), (10.0, [True] * 2)]
)
def test_a_tracker_takes_time_to_acquire_and_keeps_to_its_own_rate(period_s, expected):
    profile = altered(A3, star_trackers=ZENITH | {"acquisition_s": 5, "period_s": 1})
    _, fixes = record("star_tracker_1", 20, profile, period_s=period_s)
    assert [fix.q_gcrs_from_sensor is not None for fix in fixes] == expected


def test_a_tracker_is_blind_above_its_rate_limit():
    profile = altered(A3, star_trackers=ZENITH | {"max_rate_deg_s": 0.05})  # nadir turns at 0.063
    assert not any(fix.q_gcrs_from_sensor for fix in record("star_tracker_1", 10, profile)[1])


@pytest.mark.parametrize(
    "cone",
    [
        {"sun_exclusion_deg": 70},
        {"moon_exclusion_deg": 70},
        {"earth_limb_exclusion_deg": 15},
        {"earth_centre_exclusion_deg": 120},
    ],
    ids=lambda cone: next(iter(cone)),
)
def test_a_tracker_is_blind_in_each_cone_and_must_then_acquire_again(cone):
    spec = ZENITH | cone | {"latency_s": 0, "acquisition_s": 3, "max_rate_deg_s": 10}
    profile, spinning = altered(A3, star_trackers=spec), Initial(state="hibernation")
    rig, fixes = record("star_tracker_1", 3000, profile, spinning)
    position_km, utc_s = rig.truth("position_gcrs_km"), rig.truth("utc_s")
    moon_km = erfa.moon98(*julian(utc_s + 69.184))["p"] * erfa.DAU / 1e3 - position_km
    sun_deg, moon_deg, earth_deg = (
        angle_deg(rig.in_body(towards), (0, 0, -1))
        for towards in (sun_gcrs(utc_s[1500]), moon_km, -position_km)
    )
    limb_deg = np.degrees(np.arcsin(6378.137 / np.linalg.norm(position_km, axis=1)))
    trackers = profile.star_trackers
    clear = (
        (sun_deg > trackers.sun_exclusion_deg)
        & (moon_deg > trackers.moon_exclusion_deg)
        & (earth_deg > limb_deg + trackers.earth_limb_exclusion_deg)
        & (earth_deg > trackers.earth_centre_exclusion_deg)
    )
    acquired = np.convolve(clear, np.ones(4), "valid") == 4
    solved = np.array([fix.q_gcrs_from_sensor is not None for fix in fixes])[3:]
    assert solved.mean() > 0.1
    assert np.mean(~clear & (earth_deg > limb_deg)) > 0.02  # the cone hides more than the Earth
    assert np.sum(solved != acquired) <= 2  # a cone's edge, within the mounting error


def test_using_one_device_does_not_change_anothers_noise():
    alone, crowded = Rig(initial=AT_REST), Rig(initial=AT_REST)
    alone.power("magnetometer")
    crowded.power(*A3.devices)
    assert alone.listen(20, "magnetometer") == crowded.listen(20, "magnetometer")
