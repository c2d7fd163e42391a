"""Finds a magnetometer that is steadily off by what an unmeasured one may be, and so not faulty."""

import math
from collections import deque

import numpy as np

from config.profile import Magnetometer
from gnc.environment.orbit import OrbitState
from gnc.maths.quaternions import Quat, rotate_back
from gnc.maths.vectors import Array, Vec, norm, sub
from gnc.spacecraft import SpacecraftModel
from onboard.navigation.direction_check import (
    WIDE_MISS_SIGMAS,
    calibrated_field_t,
    lasting_sigma_t,
)
from onboard.navigation.estimator import EstimatorInputs

_READINGS = 6  # fewer than the strikes that set a device aside
_OFF_SIGMAS = 4.0
_MODEL_SHARE = 0.005  # of the field: a storm, or the currents over the poles
_STEADY_NOISES = 2.5
_JUMP_NOISES = 10.0
_SOON_S = 3.0
_AFTER_JUMP_S = 60.0


class FieldCheck:
    """The field's strength tells without any attitude. Its direction tells against the stars.

    A tracker that is off turns the field too, so that counts only beside another part in doubt.
    """

    def __init__(self, craft: SpacecraftModel) -> None:
        self._profile = craft.stated
        self._strength_misses_t: deque[tuple[float]] = deque(maxlen=_READINGS)
        self._misses_t: deque[Vec] = deque(maxlen=_READINGS)
        self._read_s = self._jumped_s = -math.inf

    def is_off(self, inputs: EstimatorInputs, q_by_stars: Quat | None) -> bool:
        spec, reading_t = self._profile.magnetometer, inputs.directions.quiet_reading_t
        if not (spec and reading_t and (state := inputs.orbit_state)):
            return False
        steady_s, field_t = inputs.measurements.steady_s, calibrated_field_t(spec, reading_t)
        miss_t = norm(field_t) - norm(state.field_gcrs_t)
        # As much as a steady error can change in a round, while the body turns.
        turn_t = self._built_t(state) * math.hypot(*(gyro.angle_rad for gyro in inputs.gyros))
        soon, self._read_s = steady_s - self._read_s < _SOON_S, steady_s
        jump_t = _JUMP_NOISES * spec.noise_t + 4 * turn_t
        if soon and abs(miss_t - self._strength_misses_t[-1][0]) > jump_t:
            self._jumped_s = steady_s
        self._strength_misses_t.append((miss_t,))
        if q_by_stars:
            self._misses_t.append(sub(field_t, rotate_back(q_by_stars, state.field_gcrs_t)))
        else:
            self._misses_t.clear()
        if steady_s - self._jumped_s < _AFTER_JUMP_S or "magnetometer" in inputs.devices.failed:
            return False
        return any(
            self._is_steady_error(np.array(misses_t), spec, state, turn_t)
            for misses_t in (self._strength_misses_t, self._misses_t)
            if len(misses_t) == _READINGS and math.hypot(*misses_t[-1]) > _OFF_SIGMAS * spec.bias_t
        )

    def _built_t(self, state: OrbitState) -> float:
        built = self._profile.uncertainty.as_built
        scale_t = built.magnetometer_scale * norm(state.field_gcrs_t)
        return math.hypot(built.magnetometer_bias_t, scale_t)

    def _is_steady_error(
        self, misses_t: Array, spec: Magnetometer, state: OrbitState, turn_t: float
    ) -> bool:
        least_t = (_OFF_SIGMAS + misses_t.shape[1] // 2) * lasting_sigma_t(spec, state)
        least_t += _MODEL_SHARE * norm(state.field_gcrs_t)
        size_t, scatter_t = math.hypot(*misses_t.mean(axis=0)), misses_t.std(axis=0).max()
        steady = bool(scatter_t < _STEADY_NOISES * spec.noise_t + 2 * turn_t)
        return steady and least_t < size_t < WIDE_MISS_SIGMAS * self._built_t(state)
