"""The flight code's own model of a rigid body with wheels, for prediction between readings."""

import math
from typing import NamedTuple

from gnc.quaternions import Quat, rotate_back, turned
from gnc.vectors import ZERO, Mat, Vec, add, add_scaled, apply, blend, cross, norm, scale, sub

_MAX_PHASE_RAD = 0.45  # of spin or nutation in one Runge-Kutta step: good to 0.03 %


class Loads(NamedTuple):
    """What acts on the body over an interval. An unknown direction is the zero vector."""

    dipole_body_a_m2: Vec
    torque_body_nm: Vec
    field_gcrs_t: Vec
    nadir_gcrs: Vec
    orbit_rate_rad_s: float


class Motion(NamedTuple):
    """`turned_body_rad` is the plain integral of the rate, which is what gyros report."""

    q_gcrs_from_body: Quat
    momentum_body_nms: Vec
    turned_body_rad: Vec


def external_torque_body_nm(q_gcrs_from_body: Quat, inertia_kg_m2: Mat, loads: Loads) -> Vec:
    magnetic_nm = cross(loads.dipole_body_a_m2, rotate_back(q_gcrs_from_body, loads.field_gcrs_t))
    nadir_body = rotate_back(q_gcrs_from_body, loads.nadir_gcrs)
    gradient_kg_m2 = cross(nadir_body, apply(inertia_kg_m2, nadir_body))
    return add_scaled(
        add(magnetic_nm, loads.torque_body_nm), gradient_kg_m2, 3 * loads.orbit_rate_rad_s**2
    )


def predict(
    q: Quat,
    momentum_nms: Vec,
    wheels_nms: tuple[Vec, Vec],
    inertia_kg_m2: Mat,
    inverse_inertia: Mat,
    loads: Loads,
    duration_s: float,
) -> Motion:
    """Integrate Euler's equation while the wheels' momentum goes linearly between two values."""
    first_nms, last_nms = wheels_nms
    quickest_rad_s = norm(momentum_nms) * max(inverse_inertia[i][i] for i in range(3))
    quickest_rad_s = max(quickest_rad_s, norm(apply(inverse_inertia, sub(momentum_nms, first_nms))))
    steps = max(1, math.ceil(quickest_rad_s * duration_s / _MAX_PHASE_RAD))
    step_s = duration_s / steps
    total_rad = ZERO
    for step in range(steps):
        early_nms = blend(first_nms, last_nms, step / steps)
        late_nms = blend(first_nms, last_nms, (step + 1) / steps)
        middle_nms = blend(early_nms, late_nms, 0.5)
        w1 = apply(inverse_inertia, sub(momentum_nms, early_nms))
        torque_nm = external_torque_body_nm(turned(q, scale(w1, step_s / 2)), inertia_kg_m2, loads)
        k1 = add(torque_nm, cross(momentum_nms, w1))
        h2 = add_scaled(momentum_nms, k1, step_s / 2)
        w2 = apply(inverse_inertia, sub(h2, middle_nms))
        k2 = add(torque_nm, cross(h2, w2))
        h3 = add_scaled(momentum_nms, k2, step_s / 2)
        w3 = apply(inverse_inertia, sub(h3, middle_nms))
        k3 = add(torque_nm, cross(h3, w3))
        h4 = add_scaled(momentum_nms, k3, step_s)
        w4 = apply(inverse_inertia, sub(h4, late_nms))
        k4 = add(torque_nm, cross(h4, w4))
        momentum_nms = add_scaled(momentum_nms, add_scaled(add(k1, k4), add(k2, k3), 2), step_s / 6)
        turn_rad = scale(add_scaled(add(w1, w4), add(w2, w3), 2), step_s / 6)
        coning_rad = scale(cross(w1, w4), step_s**2 / 12)
        q = turned(q, add(turn_rad, coning_rad))
        total_rad = add(total_rad, turn_rad)
    return Motion(q, momentum_nms, total_rad)
