"""The evidence against a gyro, on made-up residuals from a subfilter."""

import numpy as np
import pytest

from onboard.navigation.gyro_separation import InnovationWatch, Residual, Separation

TIMES_S = np.arange(1, 321) / 4


def judged(errors, slack=0.0):
    """In sigmas of one reading. Returns the evidence, and the first fault that it found."""
    separation, noise = Separation(0.0), np.random.default_rng(1).normal(size=len(TIMES_S))
    for time_s, error in zip(TIMES_S, errors + noise, strict=True):
        separation.take(time_s, Residual(1e-5 * error, 1e-5, 2e-6, 1e-5 * slack))
        if separation.fault:
            break
    return separation, separation.fault


def test_a_sound_gyro_is_cleared():
    separation, fault = judged(0.0)
    assert not fault and separation.is_cleared(TIMES_S[-1])


def test_a_step_and_white_noise_are_the_gyros_own():
    assert "jumped" in judged(5.0 * (TIMES_S > 10))[1]
    assert "scatters" in judged(np.random.default_rng(2).normal(size=len(TIMES_S)) * 6)[1]


@pytest.mark.parametrize(
    ("errors", "slack"),
    [(TIMES_S / 2, 0), (10 * np.sin(5 * TIMES_S), 0), (5.0 * (TIMES_S > 10), 6)],
    ids=["a torque", "a panel", "the build"],
)
def test_what_else_could_cause_it_leaves_the_gyro_unblamed_and_in_question(errors, slack):
    separation, fault = judged(errors, slack)
    assert not fault and separation.unsettled and not separation.is_cleared(TIMES_S[-1])


def test_rates_that_agree_again_leave_it_to_the_stars():
    separation, _ = judged(20.0 * ((TIMES_S > 10) & (TIMES_S < 16)))
    assert separation.unsettled and not separation.disagrees
    separation.take_star_fix()
    assert separation.is_cleared(TIMES_S[-1])


@pytest.mark.parametrize(("mean", "sigma", "alarm"), [(0, 1, False), (1.5, 1, True), (0, 3, True)])
def test_the_watch_wakes_for_a_mean_or_a_scatter_far_inside_the_gate(mean, sigma, alarm):
    watch, levels = InnovationWatch(), []
    for sigmas in np.random.default_rng(1).normal(mean, sigma, 200):
        watch.take(1, sigmas)
        levels.append(watch.level(1))
    assert bool(max(levels) > 1) is alarm
