"""The filter on a body whose motion is known exactly: a steady spin about a principal axis."""

import math

import numpy as np
import pytest

from config.profile_reader import load_profile
from gnc.estimation.attitude_filter import AttitudeFilter, GyroReading
from gnc.estimation.dynamics import Loads
from gnc.estimation.filter_core import WheelInterval
from gnc.maths.quaternions import from_rotation_vector, turn_between, turned
from gnc.maths.vectors import ZERO, Y, norm, scale
from gnc.spacecraft import SpacecraftModel

STILL_WHEELS = WheelInterval((ZERO, ZERO), ZERO, (1e-4,) * 3, ZERO)
NO_LOADS = Loads(ZERO, ZERO, (1e-12, 0.0, 0.0), ZERO, 0.0)
RATE_RAD_S = (0.0, 0.0, 0.002)


class Rig:
    def __init__(self, bias_rad_s=ZERO):
        self.filter = AttitudeFilter(SpacecraftModel(load_profile("diwata-2")))
        self.filter.start(RATE_RAD_S, (1e-4,) * 3, STILL_WHEELS)
        self.q = from_rotation_vector((1.0, -2.0, 0.5))
        self._bias_rad_s = bias_rad_s
        self._rng = np.random.default_rng(7)

    def fly(self, seconds, stars):
        for _ in range(seconds):
            self.q = turned(self.q, RATE_RAD_S)
            self.filter.propagate(1.0, STILL_WHEELS, NO_LOADS)
            angles_rad = np.add(RATE_RAD_S, self._bias_rad_s) + self._rng.normal(0, 8.7e-6, 3)
            self.filter.update_gyros([GyroReading(i, angles_rad[i], 1.0) for i in range(3)])
            if stars:
                exposed = turned(self.q, scale(RATE_RAD_S, -0.5))
                fix = turned(exposed, tuple(self._rng.normal(0, (1e-4, 6e-4, 1e-4))))
                sign = self._rng.choice([-1, 1])
                self.filter.update_stars(tuple(sign * part for part in fix), 0.5, Y)

    @property
    def error_deg(self):
        return math.degrees(norm(turn_between(self.q, self.filter.estimate().q_gcrs_from_body)))


def test_late_star_fixes_of_either_sign_give_the_present_attitude():
    rig = Rig()
    assert not rig.filter.estimate().attitude_known
    rig.fly(60, stars=True)
    assert rig.error_deg < 0.015  # the latency alone is 0.057 deg


def test_gyros_carry_the_attitude_while_blind_and_the_sigma_says_how_well():
    rig = Rig(bias_rad_s=(7e-7, -7e-7, 5e-7))
    rig.fly(600, stars=True)
    sharp_rad = rig.filter.estimate().attitude_sigma_rad
    rig.fly(500, stars=False)
    sigma_deg = math.degrees(rig.filter.estimate().attitude_sigma_rad)
    assert 3 * math.degrees(sharp_rad) < sigma_deg < 0.05
    assert rig.error_deg < 2 * sigma_deg


def test_a_wrong_fix_is_refused_unless_the_filter_is_told_to_believe_it():
    rig = Rig()
    rig.fly(30, stars=True)
    refused = rig.filter.update_stars(turned(rig.q, (0.02, 0.0, 0.0)), 0.0, Y)
    assert refused.residual == pytest.approx((0.02, 0.0, 0.0), abs=1e-3)
    assert rig.error_deg < 0.03
    rig.q = turned(rig.q, (0.02, 0.0, 0.0))
    rig.filter.reset_to_star_fix(rig.q, Y, 1.0)
    rig.fly(20, stars=True)
    assert rig.error_deg < 0.03


def test_the_residual_dipole_is_learnt_from_the_motion():
    craft = SpacecraftModel(load_profile("diwata-2"))
    estimator = AttitudeFilter(craft)
    estimator.start(ZERO, (1e-5,) * 3, STILL_WHEELS)
    q, dipole_a_m2, wheels_nms = (1.0, 0.0, 0.0, 0.0), np.array([0.1, 0.4, -0.3]), np.zeros(3)
    for step in range(2000):  # The wheels hold the body still while the field turns.
        phase_rad = 0.004 * step
        field_t = (3e-5 * math.cos(phase_rad), 3e-5 * math.sin(phase_rad), 1e-5)
        before_nms, wheels_nms = wheels_nms, wheels_nms + 2.0 * np.cross(dipole_a_m2, field_t)
        path = tuple(before_nms), tuple(wheels_nms)
        interval = WheelInterval(path, path[1], (1e-5,) * 3, ZERO)
        estimator.propagate(2.0, interval, Loads(ZERO, ZERO, field_t, ZERO, 0.0))
        estimator.update_stars(q, 0.0, Y)
    assert estimator.estimate().residual_dipole_a_m2 == pytest.approx(dipole_a_m2, abs=0.02)
