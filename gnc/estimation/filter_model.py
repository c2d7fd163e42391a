"""The attitude filter's states: where each stands, how uncertain it starts and how it wanders."""

import math
from typing import NamedTuple

import numpy as np

from gnc.maths.vectors import Array, norm
from gnc.spacecraft import SpacecraftModel

ATTITUDE = slice(0, 3)  # rad: the turn in body axes from the estimate to the truth
MOMENTUM = slice(3, 6)  # N m s: body and wheels together, in body axes
TURNED = slice(6, 9)  # rad: the rate's integral over the last interval, which gyros measure
GYRO_BIAS = slice(9, 12)  # rad/s
GYRO_SCALE = slice(12, 15)
DIPOLE = slice(15, 18)  # A m2: the spacecraft's residual dipole
TORQUE = slice(18, 21)  # N m: drag and sunlight
INERTIA = slice(21, 24)  # each principal term's relative error
HIDDEN = slice(24, 27)  # N m s: rotor momentum that no tachometer reports
FIELD_BIAS = slice(27, 30)  # T
SIZE = 30
MOVING = slice(0, 9)  # the states that the dynamics drive; the rest only wander

_DIPOLE_FLOOR = 0.005  # of a coil's full dipole, for a spacecraft that is thought to be clean
_SURFACE_PRESSURE_PA = 5e-5  # drag at 500 km with an active Sun, and sunlight
_TORQUE_TIME_S = 3000.0  # drag and sunlight change over half an orbit
_DIPOLE_TIME_S = 2e7
_SLOW_TIME_S = 1e6


class StateModel(NamedTuple):
    """`walk` is the variance gained each second; `decay_per_s` makes a state Gauss-Markov."""

    sigma: Array
    walk: Array
    decay_per_s: Array


def state_model(craft: SpacecraftModel) -> StateModel:
    profile = craft.profile
    sigma, time_s = np.zeros(SIZE), np.full(SIZE, math.inf)
    sigma[GYRO_BIAS] = math.radians(profile.gyros.bias_deg_h) / 3600
    time_s[GYRO_BIAS] = profile.gyros.bias_time_constant_s
    sigma[GYRO_SCALE] = profile.gyros.scale_error_ppm * 1e-6
    sigma[DIPOLE] = max(
        profile.uncertainty.residual_dipole * norm(craft.coils.nominal_residual_a_m2),
        _DIPOLE_FLOOR * craft.coils.weakest_a_m2,
    )
    time_s[DIPOLE] = _DIPOLE_TIME_S
    sides_m = sorted(profile.body.size_m)
    lever_m = max(norm(profile.body.centre_of_pressure_m), 0.01 * sides_m[2])
    sigma[TORQUE] = _SURFACE_PRESSURE_PA * sides_m[1] * sides_m[2] * lever_m
    time_s[TORQUE] = _TORQUE_TIME_S
    sigma[INERTIA] = profile.uncertainty.inertia
    sigma[HIDDEN] = (
        math.radians(profile.uncertainty.wheel_alignment_deg) * craft.wheels.max_momentum_nms
    )
    time_s[HIDDEN] = _SLOW_TIME_S
    if profile.magnetometer:
        sigma[FIELD_BIAS] = profile.magnetometer.bias_t
        time_s[FIELD_BIAS] = _SLOW_TIME_S / 10

    walk = 2 * sigma**2 / time_s
    # White torque for the quick part of the disturbances, such as the edge of an eclipse.
    walk[MOMENTUM] = sigma[TORQUE] ** 2 * 10.0
    decay_per_s = np.zeros(SIZE)
    for block in (GYRO_BIAS, TORQUE):
        decay_per_s[block] = 1 / time_s[block]
    return StateModel(sigma, walk, decay_per_s)
