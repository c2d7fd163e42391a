"""The checks on star trackers, with made-up fixes and residuals."""

import math

import numpy as np
import pytest

from config.profile_reader import load_profile
from gnc.maths.quaternions import IDENTITY
from gnc.spacecraft import SpacecraftModel
from onboard.navigation.estimator import FaultLog, StarAttitude
from onboard.navigation.star_check import Scatter, StarCheck
from onboard.types import DeviceStatus, Severity

CRAFT = SpacecraftModel(load_profile("lapan-a3"))
SPEC = CRAFT.profile.star_trackers
ONE, OTHER = SPEC.names
NOISE_RAD = math.radians(SPEC.noise_about_arcsec / 3600)
FIFTH_REFUSAL_S, HEARD_S = 4, math.ceil(SPEC.acquisition_s + 9)


def new_log(failed=(), timing_sound=True):
    usable = frozenset(SPEC.names)
    return FaultLog(DeviceStatus(usable, frozenset(failed), CRAFT.wheels, timing_sound))


def noise_factors(times_s, noise_rad, bend_rad_s2=0.0, allowed_rad_s2=0.0):
    """After each fix of a tracker that turns about its boresight at 0.5 deg/s; and the reports."""
    scatter, log, factors = Scatter(ONE, SPEC), new_log(), []
    errors_rad = np.random.default_rng(1).normal(size=len(times_s)) * noise_rad
    angles_rad = math.radians(0.5) * times_s + bend_rad_s2 * times_s**2 / 2 + errors_rad
    for time_s, angle_rad in zip(times_s, angles_rad, strict=True):
        q = (math.cos(angle_rad / 2), 0.0, 0.0, math.sin(angle_rad / 2))
        scatter.take(StarAttitude(IDENTITY, q, time_s, 0.0), allowed_rad_s2, log)
        factors.append(scatter.noise_factor)
    return factors, [(report.device, report.severity) for report in log.reports]


@pytest.mark.parametrize("gaps_s", [[0.25], [0.25, 4.0]])
def test_data_sheet_noise_raises_no_alarm_however_the_fixes_are_spaced(gaps_s):
    assert noise_factors(np.cumsum(np.resize(gaps_s, 5000)), NOISE_RAD) == ([1.0] * 5000, [])


def test_tenfold_noise_is_reported_once_and_forgiven_after_ten_quiet_fixes():
    """A second difference then passes five of its usual sigmas in 62% of the fixes."""
    noise_rad = np.repeat([1, 10, 1], 50) * NOISE_RAD
    factors, reports = noise_factors(np.arange(150) / 4, noise_rad)
    assert set(factors[:53]) == set(factors[111:]) == {1.0}
    assert set(factors[62:105]) == {10.0}
    assert reports == [(ONE, Severity.DEGRADED)]


@pytest.mark.parametrize(("sigmas", "allowed", "factor"), [(4.9, 0, 1), (5.1, 0, 10), (50, 1, 1)])
def test_only_an_acceleration_that_is_not_foreseen_counts_as_scatter(sigmas, allowed, factor):
    """The second difference is a t^2, and its noise has the weights 1, -2 and 1."""
    bend_rad_s2 = sigmas * NOISE_RAD * math.hypot(1, -2, 1) / 2.0**2
    factors, _ = noise_factors(np.arange(6) * 2.0, 0.0, bend_rad_s2, allowed * bend_rad_s2)
    assert factors == [1] * 5 + [factor]


def dispute(agreed_s=-1, off_deg=1.0, drift_deg_s=0.0, rival=False, coarse=(), **devices):
    """The filter refuses ONE each second. Return when that ends, if ONE is believed, who failed.

    `coarse` is how many sigmas the coarse sensors are from each tracker.
    """
    check, log = StarCheck(SPEC), new_log(**devices)
    if agreed_s is not None:
        check.agreed(ONE, agreed_s)
    for second in range(30):
        assert check.disputed == (second > FIFTH_REFUSAL_S)
        check.expire(second)
        if rival:
            check.agreed(OTHER, second)
        for name, sigmas in zip(SPEC.names, coarse, strict=False):
            check.witness(name, {"magnetometer": (0.0, sigmas, 0.0)})
        residual_rad = (math.radians(off_deg + drift_deg_s * second), 0.0, 0.0)
        if (believed := check.refused(ONE, second, residual_rad, log)) or log.reports:
            return (
                second,
                believed,
                [r.device for r in log.reports if r.severity is Severity.FAILED],
            )
    return None


@pytest.mark.parametrize(
    ("agreed_s", "coarse", "loser"),
    [(None, (1, 9), OTHER), (None, (9, 1), ONE), (None, (), ONE), (-1, (1, 9), ONE)],
)
def test_of_two_that_disagree_the_one_that_changed_or_is_contradicted_fails(
    agreed_s, coarse, loser
):
    assert dispute(agreed_s, rival=True, coarse=coarse) == (HEARD_S, loser != ONE, [loser])


@pytest.mark.parametrize("case", [{}, {"off_deg": 0.31}, {"agreed_s": -199}, {"drift_deg_s": 0.02}])
def test_a_lone_tracker_that_jumps_from_sound_gyros_fails(case):
    assert dispute(**case) == (HEARD_S, False, [ONE])


@pytest.mark.parametrize("case", [{"agreed_s": -201}, {"failed": ["gyro_x"]}])
def test_when_the_gyros_cannot_vouch_the_coarse_sensors_decide(case):
    assert dispute(coarse=[4], **case) == (HEARD_S, True, [])
    assert dispute(coarse=[6], **case) == (HEARD_S, False, [ONE])


@pytest.mark.parametrize("case", [{"drift_deg_s": 0.1}, {"off_deg": 0.29}, {"timing_sound": False}])
def test_a_drift_a_small_step_or_late_timing_is_the_filters_error_unless_a_rival_agrees(case):
    assert dispute(**case) == (FIFTH_REFUSAL_S, True, [])
    assert dispute(rival=True, **case)[:2] == (HEARD_S, False)


@pytest.mark.parametrize(("other_rad", "believed"), [(0.021, True), (-0.02, False)])
def test_two_trackers_that_are_refused_alike_outvote_the_filter(other_rad, believed):
    check, log = StarCheck(SPEC), new_log()
    check.refused(OTHER, 0, (other_rad, 0.0, 0.0), log)
    verdicts = [check.refused(ONE, second, (0.02, 0.0, 0.0), log) for second in range(5)]
    assert verdicts == [False] * 4 + [believed]


def test_outliers_between_good_fixes_never_add_up_but_call_for_quick_rounds():
    check, log = StarCheck(SPEC), new_log()
    for second in range(0, 100, 5):
        assert not any(check.refused(ONE, second + n, (0.02, 0.0, 0.0), log) for n in range(4))
        check.agreed(ONE, second + 4)
    assert not (check.disputed or log.reports)
    assert check.uneasy_until_s == 98 + 10


@pytest.mark.parametrize(("sigmas", "fails"), [([6] * 6, True), ([9, -9] * 3, False)])
def test_a_first_tracker_fails_on_the_mean_of_six_looks_at_the_coarse_sensors(sigmas, fails):
    check, log = StarCheck(SPEC), new_log()
    check.agreed(ONE, 0)
    assert check.unconfirmed(ONE, set()) and not check.unconfirmed(ONE, {OTHER})
    looks = [check.fails_first_look(ONE, {"sun": (each, 0.0, 0.0)}, log) for each in sigmas]
    assert looks == [False] * 5 + [fails]
    assert log.devices.failed == ({ONE} if fails else set())
    assert not check.unconfirmed(ONE, set())
