"""The test of the coils, with a magnetometer that reads the Earth's field plus k times a dipole."""

from itertools import pairwise

import numpy as np
import pytest
from msgspec.structs import replace

from config.profile_reader import load_profile
from gnc.maths.vectors import ZERO, vec
from gnc.spacecraft import SpacecraftModel
from onboard.health.coil_check import CoilCheck
from onboard.types import Severity

PROFILE = load_profile("lapan-a3")
CRAFT, MAGNETOMETER = SpacecraftModel(PROFILE), PROFILE.magnetometer
NAMES = [coil.name for coil in PROFILE.coils]
USABLE = {*NAMES, "magnetometer"}
A_M2_PER_A = np.array([np.multiply(c.axis, c.turns * c.area_m2) for c in PROFILE.coils])
FULL_A = np.array([coil.max_current_a for coil in PROFILE.coils])


def run_test(check, gains=(1, 1, 1), steady_s=0.0, usable=USABLE, lag=0, sound_after=np.inf):
    """Return the currents of each round, and the coils that are blamed.

    Each coil gives `gains` of its dipole, `lag` rounds late. The Earth's field turns at 1 deg/s.
    """
    rng, currents_a, reports = np.random.default_rng(1), [], check.doubt(steady_s, ZERO, usable)
    while check.running:
        currents_a.append(check.currents_a)
        count = len(currents_a)
        assert count < 100
        flowing_a = np.array(currents_a[-1 - lag] if count > lag else ZERO)
        dipole_a_m2 = flowing_a * (gains if count <= sound_after else 1) @ A_M2_PER_A
        angle_rad = np.radians(count / 4)
        earth_t = 4e-5 * np.array([np.cos(angle_rad), np.sin(angle_rad), 0.0])
        field_t = earth_t + MAGNETOMETER.coil_coupling_t_per_a_m2 * dipole_a_m2
        reports += check.take(vec(rng.normal(field_t, MAGNETOMETER.noise_t)), [check.currents_a])
    assert all(report.severity is Severity.FAILED for report in reports)
    return np.array(currents_a), [report.device for report in reports]


@pytest.mark.parametrize("lag", [0, 1, 2])
def test_sound_coils_are_pulsed_one_at_a_time_with_no_net_dipole_and_pass(lag):
    currents_a, blamed = run_test(CoilCheck(CRAFT), lag=lag)
    assert blamed == []
    assert np.count_nonzero(currents_a, axis=1).tolist() == [1] * 18
    assert currents_a.max(axis=0) == pytest.approx(0.3 * FULL_A)
    assert currents_a.sum(axis=0) @ A_M2_PER_A == pytest.approx(ZERO)


@pytest.mark.parametrize("gains", [(0, 1, 1), (1, 0, 1), (1, 1, 0), (0, 1, 0), (1, 0.28, 0.38)])
def test_a_coil_with_under_a_third_of_its_dipole_is_blamed_after_three_tries(gains):
    currents_a, blamed = run_test(CoilCheck(CRAFT), gains)
    dead = np.less(gains, 1 / 3)
    assert blamed == np.array(NAMES)[dead].tolist()
    assert np.count_nonzero(currents_a, axis=0).tolist() == np.where(dead, 18, 6).tolist()
    assert currents_a.sum(axis=0) == pytest.approx(ZERO)


def test_a_coil_that_is_felt_at_the_last_try_is_cleared_and_starts_afresh():
    check = CoilCheck(CRAFT)
    for steady_s in (0, 1000):
        currents_a, blamed = run_test(check, (0, 1, 1), steady_s, sound_after=24)
        assert (len(currents_a), blamed) == (30, [])


def test_a_magnetometer_that_feels_nothing_blames_no_coil_though_it_once_felt_all():
    check = CoilCheck(CRAFT)
    run_test(check)
    currents_a, blamed = run_test(check, (0, 0, 0), steady_s=1000)
    assert (len(currents_a), blamed) == (18, [])


@pytest.mark.parametrize(("field_t", "pulsed"), [(None, True), ((4e-5, 0.0, 0.0), False)])
def test_a_test_that_is_not_heard_or_not_carried_out_is_given_up(field_t, pulsed):
    check = CoilCheck(CRAFT)
    check.doubt(0.0, ZERO, USABLE)
    first_a = check.currents_a
    for _ in range(40):
        assert check.running and check.currents_a == first_a
        assert check.take(field_t, [check.currents_a if pulsed else None]) == []
    assert not check.running


def test_a_coil_that_is_set_aside_is_not_pulsed():
    currents_a, blamed = run_test(CoilCheck(CRAFT), (1, 0, 1), usable=USABLE - {"coil_y"})
    assert (np.count_nonzero(currents_a, axis=0).tolist(), blamed) == ([6, 0, 6], [])


def test_vain_tests_back_off_to_an_hour_and_a_find_starts_that_over():
    check = CoilCheck(CRAFT)

    def rests_s(times_s):
        begun_s = [each for each in times_s if len(run_test(check, steady_s=each)[0])]
        return [after - before for before, after in pairwise(begun_s)]

    assert rests_s(range(0, 11000, 20)) == [120, 240, 480, 960, 1920, 3600, 3600]
    assert run_test(check, (0, 1, 1), 20000)[1] == ["coil_x"]
    assert rests_s(range(24000, 24400, 20)) == [120, 240]


@pytest.mark.parametrize(
    ("magnetometer", "usable"),
    [(None, USABLE), (replace(MAGNETOMETER, noise_t=2e-6), USABLE), (MAGNETOMETER, set(NAMES))],
    ids=["absent", "noisy", "failed"],
)
def test_with_no_magnetometer_to_ask_a_dipole_that_runs_away_blames_its_coil(magnetometer, usable):
    craft = SpacecraftModel(replace(PROFILE, magnetometer=magnetometer))
    check = CoilCheck(craft)
    for shares, blamed in [((0.24, -0.24, 0.24), []), ((0.1, -0.26, 0), ["coil_y"])]:
        dipole_a_m2 = vec(shares * FULL_A @ A_M2_PER_A + craft.coils.nominal_residual_a_m2)
        assert [report.device for report in check.doubt(0.0, dipole_a_m2, usable)] == blamed
        assert not check.running
