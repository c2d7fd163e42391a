"""The gyro check on made-up innovations, and on those of a filter whose body is at rest."""

import math

import numpy as np
import pytest

from config.profile import GYRO_NAMES
from config.profile_reader import load_profile
from gnc.estimation.attitude_filter import AttitudeFilter
from gnc.estimation.dynamics import Loads
from gnc.estimation.estimate import GyroReading, Innovation
from gnc.estimation.filter_core import WheelInterval
from gnc.maths.vectors import ZERO
from gnc.spacecraft import SpacecraftModel
from onboard.navigation.estimator import FaultLog
from onboard.navigation.gyro_check import GyroCheck
from onboard.types import DeviceStatus, Severity

CRAFT = SpacecraftModel(load_profile("lapan-a3"))
GYROS = CRAFT.profile.gyros
BIAS_RAD_S = math.radians(GYROS.bias_deg_h) / 3600


def new_log():
    return FaultLog(DeviceStatus(frozenset(GYRO_NAMES), frozenset(), CRAFT.wheels))


def judge(check, steady_s, sigmas, slack_rad=0.0, axes=(0, 1, 2)):
    """The last gyro is off. The others have larger residuals, which their noise explains."""
    others, log = len(axes) - 1, new_log()
    refused = Innovation((*[0.1] * others, -sigmas * 1e-4), (*[0.1] * others, 1e-4))
    check.begin_round(steady_s, len(axes))
    axis = check.wrong_axis(axes, refused, slack_rad, log)
    assert check.surprised == (axis is None)
    return axis, [report.device for report in log.reports]


def test_a_leap_is_held_against_the_gyro_for_as_long_as_it_lasts():
    check = GyroCheck(GYROS)
    verdicts = [judge(check, 20 + second, 13 if second < 8 else 8) for second in range(16)]
    assert verdicts == [(2, ["gyro_z"])] * 16


def test_the_dynamics_give_way_to_five_creeping_rounds_and_until_ten_seconds_are_calm():
    check = GyroCheck(GYROS)
    assert [judge(check, 20 + second, 11)[0] for second in range(5)] == [2, 2, 2, 2, None]
    assert [judge(check, steady_s, 50)[0] for steady_s in (33, 42, 53)] == [None, None, 2]


def test_an_error_that_comes_and_goes_is_never_taken_for_a_torque():
    check = GyroCheck(GYROS)
    for steady_s in range(20, 40, 2):
        assert judge(check, steady_s, 8)[0] == 2
        check.begin_round(steady_s + 1, 3)


@pytest.mark.parametrize(("slack_rad", "verdict"), [(49e-4, (2, ["gyro_z"])), (51e-4, (None, []))])
def test_what_the_wheels_could_have_done_is_held_against_no_gyro(slack_rad, verdict):
    assert judge(GyroCheck(GYROS), 20, 50, slack_rad) == verdict


@pytest.mark.parametrize(("age_s", "verdict"), [(59, (None, [])), (61, (2, ["gyro_z"]))])
def test_a_filter_that_lacks_a_gyro_proves_nothing_in_its_first_minute(age_s, verdict):
    check = GyroCheck(GYROS)
    check.restart(1000)
    assert judge(check, 1000 + age_s, 50, axes=(0, 2)) == verdict


def correct(check, steady_s, comparable=True):
    check.begin_round(steady_s, 3)
    return check.opens_inquiry(comparable)


def test_two_corrections_close_together_open_one_inquiry():
    check = GyroCheck(GYROS)
    assert [correct(check, 0), correct(check, 151), correct(check, 160, False)] == [False] * 3
    assert not check.inquiring
    assert [correct(check, 309), correct(check, 310)] == [True, False]


@pytest.mark.parametrize(
    ("biases", "sigma", "lasts_s", "failed"),
    [
        ((1, -100, 1), 1, 8, ["gyro_y"]),
        ((0, 7, 0), 0.01, 241, []),  # The data sheet all but allows it.
        ((1, -100, 1), 20, 241, []),  # It is not yet known well enough.
        ((20, -100, 20), 1, 241, []),  # All are off, which no single fault explains.
    ],
)
def test_an_inquiry_convicts_only_a_bias_that_stands_out(biases, sigma, lasts_s, failed):
    """Biases and their sigma are in units of the data sheet's."""
    check, log = GyroCheck(GYROS), new_log()
    assert [correct(check, -1), correct(check, 0)] == [False, True]
    biases_rad_s, cleared = tuple(bias * BIAS_RAD_S for bias in biases), []
    for second in range(lasts_s + 1):
        assert check.inquiring and not cleared
        check.begin_round(second, 3)
        cleared = check.close_inquiry(biases_rad_s, (sigma * BIAS_RAD_S,) * 3, log)
    assert not check.inquiring
    assert cleared == [axis for axis, name in enumerate(GYRO_NAMES) if name not in failed]
    assert [(r.device, r.severity) for r in log.reports] == [(n, Severity.FAILED) for n in failed]


@pytest.mark.parametrize(("axis", "period_s"), [(0, 0.25), (1, 1.0), (2, 2.0)])
def test_a_step_in_one_rate_is_blamed_on_that_gyro_by_a_real_filter(axis, period_s):
    """Once the rate is known, an innovation is the gyro's own noise: its walk times sqrt(t)."""
    rng, check, log = np.random.default_rng(axis), GyroCheck(GYROS), new_log()
    noise_rad = math.radians(GYROS.random_walk_deg_sqrt_h) * math.sqrt(period_s / 3600)
    mekf, still = AttitudeFilter(CRAFT), WheelInterval((ZERO, ZERO), ZERO, ZERO, ZERO)
    mekf.start(ZERO, (3 * noise_rad / period_s,) * 3, still)

    def measure(errors_rad):
        mekf.propagate(period_s, still, Loads(ZERO, ZERO, (3e-5, 0.0, 0.0), ZERO, 0.0))
        return [GyroReading(n, rng.normal(errors_rad[n], noise_rad), period_s) for n in range(3)]

    assert all(mekf.update_gyros(measure(ZERO)).fused for _ in range(60))
    step_rad = math.radians(0.5) * period_s
    for count in range(60, 70):
        readings = measure(np.eye(3)[axis] * step_rad)
        check.begin_round(count * period_s, 3)
        refused = mekf.update_gyros(readings)
        assert all(noise_rad < sigma_rad < 1.5 * noise_rad for sigma_rad in refused.sigma)
        assert refused.residual[axis] == pytest.approx(step_rad, abs=5 * noise_rad)
        assert check.wrong_axis((0, 1, 2), refused, 0.0, log) == axis
        assert mekf.update_gyros([each for each in readings if each.axis != axis]).fused
    assert [report.device for report in log.reports] == [GYRO_NAMES[axis]] * 10


@pytest.mark.parametrize(
    ("after_s", "signs", "strikes"), [(5, (1, -1), 1), (5, (1, 1), 4), (400, (1, -1), 4)]
)
def test_a_swing_after_a_slew_is_put_down_to_a_panel(after_s, signs, strikes):
    """Otherwise it is held against the gyro, until the dynamics give way in the fifth round."""
    check, log = GyroCheck(GYROS), new_log()
    check.begin_round(20, 3, kick_rad=2e-3)
    for number, sign in enumerate(signs * 5):
        check.begin_round(20 + after_s + number / 2, 3)
        check.wrong_axis([0], Innovation((sign * 1e-3,), (1e-4,)), 0.0, log)
    assert len(log.reports) == strikes
