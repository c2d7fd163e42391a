"""The coil laws against the B-dot law, the cross-product law's poles and the Riccati equation."""

import math
from types import SimpleNamespace

import erfa
import numpy as np
import pytest

from config.profile_reader import load_profile
from gnc.control.magnetic_control import DUMP_GAIN_PER_S, BiasSteering, dipole_for_torque_a_m2
from gnc.environment.orbit import Orbit
from gnc.maths.vectors import ZERO, X, vec
from gnc.spacecraft import SpacecraftModel
from tests.support.orbits import ELEMENTS

A3 = SpacecraftModel(load_profile("lapan-a3"))
FIELD_T = 3e-5
ORBIT_RATE_RAD_S = 1.1e-3
# The regulator's design: how quickly an error decays across the bias, and along it.
DIRECTION_RATE_PER_S = 0.004
SIZE_RATE_PER_S = DIRECTION_RATE_PER_S / 3


def cross_matrix(vector):
    return np.cross(np.eye(3), vector)


@pytest.mark.parametrize("seed", range(3))
def test_the_dipole_is_the_least_squares_solution_of_least_size(seed):
    rng = np.random.default_rng(seed)
    torque_nm, field_t = rng.normal(0, 1e-4, 3), rng.normal(0, FIELD_T, 3)
    expected_a_m2 = np.linalg.pinv(-cross_matrix(field_t), rcond=1e-9) @ torque_nm
    assert dipole_for_torque_a_m2(vec(torque_nm), vec(field_t)) == pytest.approx(expected_a_m2)


def test_no_field_gives_no_dipole():
    assert dipole_for_torque_a_m2(X, ZERO) == ZERO


@pytest.mark.parametrize("seed", range(3))
def test_a_torque_against_the_rate_gives_the_b_dot_law(seed):
    rng, gain_nms, step_s = np.random.default_rng(seed), 0.05, 1e-3
    rate_rad_s, field_t = rng.normal(0, 0.05, 3), rng.normal(0, FIELD_T, 3)
    before_t, after_t = (erfa.rv2m(rate_rad_s * time_s) @ field_t for time_s in (-step_s, step_s))
    b_dot_t_s = (after_t - before_t) / (2 * step_s)
    dipole_a_m2 = dipole_for_torque_a_m2(vec(-gain_nms * rate_rad_s), vec(field_t))
    assert dipole_a_m2 == pytest.approx(-gain_nms * b_dot_t_s / (field_t @ field_t))
    assert np.cross(dipole_a_m2, field_t) @ rate_rad_s < 0


def test_dumping_is_nearly_critically_damped_in_a_polar_orbit():
    """In a field that turns at w, a gain k gives the poles of s^2 + k s + w^2.

    The field turns twice in a polar orbit, and no gain gives a decay quicker than w.
    """
    turn_rad_s, field_t = 2 * ORBIT_RATE_RAD_S, (FIELD_T, 0.0, 0.0)
    torques_nm = [
        np.cross(dipole_for_torque_a_m2(vec(-DUMP_GAIN_PER_S * momentum_nms), field_t), field_t)
        for momentum_nms in np.eye(3)
    ]
    poles = np.linalg.eigvals(np.transpose(torques_nm) - cross_matrix((0, 0, turn_rad_s)))
    expected = [-DUMP_GAIN_PER_S, *np.roots([1, DUMP_GAIN_PER_S, turn_rad_s**2])]
    assert np.sort_complex(poles) == pytest.approx(np.sort_complex(expected))
    assert -poles.real.max() > 0.8 * turn_rad_s


class ConingField:
    """An orbit with its normal on z, whose field turns steadily about z at a fixed angle to it."""

    def __init__(self, cone_deg, turn_rad_s):
        self.cone_rad, self.turn_rad_s = math.radians(cone_deg), turn_rad_s

    def field_t(self, utc_s):
        phase_rad, across = self.turn_rad_s * utc_s, math.sin(self.cone_rad)
        along = np.full_like(phase_rad, math.cos(self.cone_rad))
        return FIELD_T * np.stack(
            [across * np.cos(phase_rad), across * np.sin(phase_rad), along], axis=-1
        )

    def track(self, utc_s):
        return SimpleNamespace(
            field_gcrs_t=lambda: self.field_t(utc_s),
            normal_gcrs=lambda: np.tile((0.0, 0.0, 1.0), (len(utc_s), 1)),
        )

    def feedback_per_s(self, steering, utc_s):
        """The matrix from an error in momentum to the torque, in axes that turn with the field."""
        field_t = vec(self.field_t(utc_s))
        state = SimpleNamespace(utc_s=utc_s, anti_normal_gcrs=(0, 0, -1), field_gcrs_t=field_t)
        axes, bias_nms = erfa.rz(self.turn_rad_s * utc_s, np.eye(3)), (0, 0, -A3.bias_nms)
        dipoles_a_m2 = [steering.dipole_gcrs_a_m2(state, vec(bias_nms + axis)) for axis in axes]
        return axes @ np.cross(dipoles_a_m2, field_t).T


@pytest.mark.parametrize(
    ("cone_deg", "rates_per_s"),
    [
        (0, (DIRECTION_RATE_PER_S, DIRECTION_RATE_PER_S, 0)),
        (90, (0, DIRECTION_RATE_PER_S, SIZE_RATE_PER_S)),
    ],
)
def test_in_a_fixed_field_each_axis_across_it_is_a_scalar_regulator(cone_deg, rates_per_s):
    orbit = ConingField(cone_deg, 0.0)
    feedback_per_s = orbit.feedback_per_s(BiasSteering(A3, orbit), 0.0)
    assert feedback_per_s == pytest.approx(-np.diag(rates_per_s), rel=0.04, abs=1e-9)


@pytest.mark.parametrize(("cone_deg", "turns_per_orbit"), [(20, 1), (50, -1), (80, 2)])
def test_in_a_coning_field_the_gain_solves_the_algebraic_riccati_equation(
    cone_deg, turns_per_orbit
):
    """In axes that turn with the field the plant is constant, and Potter's method solves it."""
    orbit = ConingField(cone_deg, turns_per_orbit * ORBIT_RATE_RAD_S)
    A = -cross_matrix((0, 0, orbit.turn_rad_s))
    B = -cross_matrix(orbit.field_t(0.0) / FIELD_T)
    Q = np.diag([DIRECTION_RATE_PER_S, DIRECTION_RATE_PER_S, SIZE_RATE_PER_S]) ** 2
    poles, modes = np.linalg.eig(np.block([[A, -B @ B.T], [-Q, -A.T]]))
    stable = modes[:, poles.real < 0]
    expected_per_s = -B @ B.T @ (stable[3:] @ np.linalg.inv(stable[:3])).real

    steering = BiasSteering(A3, orbit)
    # On a step of the table of gains, between two, at its end, beyond it, and before it.
    for utc_s in (0.0, 1000.0, 14200.0, 20000.0, 5000.0):
        error_per_s = orbit.feedback_per_s(steering, utc_s) - expected_per_s
        # The table's steps of two minutes cost up to 4.5% against the continuous solution.
        assert np.linalg.norm(error_per_s) < 0.05 * np.linalg.norm(expected_per_s)


@pytest.mark.parametrize("name", ["lapan-a2", "lapan-a3"])
def test_a_short_and_tilted_bias_is_restored_in_an_equatorial_and_a_polar_orbit(name):
    craft, orbit, step_s = SpacecraftModel(load_profile(name)), Orbit(ELEMENTS[name]), 60.0
    steering, start_utc_s = BiasSteering(craft, orbit), ELEMENTS[name].epoch_utc_s
    state = orbit.at(start_utc_s)
    momentum_nms = craft.bias_nms * (
        0.9 * np.array(state.anti_normal_gcrs) + 0.05 * np.array(state.nadir_gcrs)
    )
    for time_s in np.arange(0, 6 * 3600, step_s):
        state = orbit.at(start_utc_s + time_s)
        dipole_a_m2 = steering.dipole_gcrs_a_m2(state, vec(momentum_nms))
        momentum_nms += np.cross(dipole_a_m2, state.field_gcrs_t) * step_s
    assert momentum_nms / craft.bias_nms == pytest.approx(state.anti_normal_gcrs, abs=0.003)
