"""The orbit correction's Kalman filter against batch estimation and Hill's equations."""

import math

import numpy as np
import pytest

from gnc.environment.orbit_correction import OrbitCorrection

PERIOD_S = 5700.0
ORBIT_RATE_RAD_S = math.tau / PERIOD_S
START_UTC_S = 1.6e9
ALONG, ACROSS, UP = range(3)

# The statistics that the filter assumes, along the track, across it and up.
PRIOR_M = np.array([5000.0, 500.0, 300.0])
WALK_M_PER_ROOT_S = np.array([1.5, 1.0, 1.5])
DRIFT_PRIOR_M_S = 0.03
DRIFT_WALK_M_S_PER_ROOT_S = 3e-5


def take_fix(correction, time_s, measured_m, noise_m):
    utc_s = START_UTC_S + time_s
    correction.update(utc_s, tuple(np.subtract(measured_m, correction.offset_m(utc_s))), noise_m)


def offset_m(correction, time_s):
    return np.array(correction.offset_m(START_UTC_S + time_s))


def autocovariance_m2(axis, first_s, second_s):
    """Of the error on one axis between two times, counted from the first fix."""
    early_s, late_s = np.minimum.outer(first_s, second_s), np.maximum.outer(first_s, second_s)
    walk_m2 = PRIOR_M[axis] ** 2 + WALK_M_PER_ROOT_S[axis] ** 2 * early_s
    if axis == ACROSS:
        return walk_m2 * np.cos(ORBIT_RATE_RAD_S * (late_s - early_s))
    if axis == UP:
        return walk_m2
    integrated_walk_m2 = DRIFT_WALK_M_S_PER_ROOT_S**2 * early_s**2 * (3 * late_s - early_s) / 6
    return walk_m2 + DRIFT_PRIOR_M_S**2 * early_s * late_s + integrated_walk_m2


def test_there_is_no_correction_before_a_fix():
    assert OrbitCorrection(PERIOD_S).offset_m(START_UTC_S) == (0, 0, 0)


@pytest.mark.parametrize("noise_m", [10.0, 400.0])
def test_the_first_fix_is_weighed_against_the_prior_by_variance(noise_m):
    correction, measured_m = OrbitCorrection(PERIOD_S), np.array([900.0, -200.0, 150.0])
    take_fix(correction, 0.0, measured_m, noise_m)
    expected_m = measured_m * PRIOR_M**2 / (PRIOR_M**2 + noise_m**2)
    assert offset_m(correction, 0.0) == pytest.approx(expected_m)


@pytest.mark.parametrize("seed", range(3))
def test_the_prediction_is_the_conditional_mean_given_all_fixes(seed):
    """The batch solution has no state and no recursion, only the process's autocovariance."""
    rng, correction, noise_m = np.random.default_rng(seed), OrbitCorrection(PERIOD_S), 30.0
    times_s = np.cumsum([0, *rng.uniform(1, 200, 200)])
    fixes_m = np.cumsum(rng.normal(0, 40, (len(times_s), 3)), axis=0)
    for time_s, fix_m in zip(times_s, fixes_m, strict=True):
        take_fix(correction, time_s, fix_m, noise_m)

    later_s = times_s[-1] + np.array([0.0, 1000.0, 4000.0])
    predicted_m = np.array([offset_m(correction, time_s) for time_s in later_s])
    for axis in (ALONG, ACROSS, UP):
        fixes_m2 = autocovariance_m2(axis, times_s, times_s) + noise_m**2 * np.eye(len(times_s))
        weights = np.linalg.solve(fixes_m2, autocovariance_m2(axis, times_s, later_s))
        # The filter adds the drift's walk at the end of each step, not throughout it.
        tolerance_m = 0.5 if axis == ALONG else 1e-3
        assert predicted_m[:, axis] == pytest.approx(fixes_m[:, axis] @ weights, abs=tolerance_m)


def test_the_radial_gain_settles_on_the_root_of_the_scalar_riccati_equation():
    correction, step_s, noise_m = OrbitCorrection(PERIOD_S), 4.0, 10.0
    for step in range(60):
        take_fix(correction, step * step_s, (0, 0, 0), noise_m)
    take_fix(correction, 60 * step_s, (0, 0, 1), noise_m)
    q, r = WALK_M_PER_ROOT_S[UP] ** 2 * step_s, noise_m**2
    p = (q + math.sqrt(q * q + 4 * q * r)) / 2
    assert offset_m(correction, 60 * step_s)[UP] == pytest.approx(p / (p + r))


def neighbour_m(time_s):
    """Hill's solution for a circular orbit that is 20 m higher, ahead, and slightly tilted."""
    phase_rad = ORBIT_RATE_RAD_S * time_s
    return np.array([2000 - 1.5 * 20 * phase_rad, 400 * math.sin(phase_rad + 1), 20])


def trained_on_neighbour(until_s):
    rng, correction = np.random.default_rng(0), OrbitCorrection(PERIOD_S)
    for time_s in np.linspace(0, until_s, 300):
        take_fix(correction, time_s, neighbour_m(time_s) + rng.normal(0, 3, 3), 3.0)
    return correction


def test_a_neighbouring_orbit_is_followed_for_hours_after_the_last_fix():
    correction = trained_on_neighbour(86400.0)
    for time_s in 86400 + np.linspace(0, 4 * 3600, 17):
        # Without the drift, the error along the track would reach 480 m.
        assert offset_m(correction, time_s) == pytest.approx(neighbour_m(time_s), abs=20)


def test_a_jump_moves_only_the_place_along_the_track():
    jumped, untouched = trained_on_neighbour(20000.0), trained_on_neighbour(20000.0)
    jumped.jump_along(START_UTC_S + 25000, 50e3)
    for time_s in (25000, 40000):
        moved_m = offset_m(jumped, time_s) - offset_m(untouched, time_s)
        assert moved_m == pytest.approx([50e3, 0, 0], abs=1e-6)


def test_the_fix_after_a_jump_is_weighed_as_a_first_one():
    correction, noise_m = trained_on_neighbour(20000.0), 400.0
    correction.jump_along(START_UTC_S + 25000, 50e3)
    before_m = offset_m(correction, 25000)
    take_fix(correction, 25000, before_m + 100, noise_m)
    expected_m = 100 * PRIOR_M**2 / (PRIOR_M**2 + noise_m**2)
    assert offset_m(correction, 25000) - before_m == pytest.approx(expected_m)


@pytest.mark.parametrize("gap_s", [600.0, -600.0])
def test_uncertainty_grows_with_a_gap_even_if_the_clock_was_set_back(gap_s):
    correction, noise_m = OrbitCorrection(PERIOD_S), 30.0
    take_fix(correction, 0.0, (0, 0, 0), noise_m)
    take_fix(correction, gap_s, (0, 0, 1), noise_m)
    p = 1 / (PRIOR_M[UP] ** -2 + noise_m**-2) + WALK_M_PER_ROOT_S[UP] ** 2 * 600
    assert offset_m(correction, gap_s)[UP] == pytest.approx(p / (p + noise_m**2))
