"""Finds out whether the spacecraft is built as its profile says, so that no sound part is blamed.

A part is in doubt if its errors are steady, beyond the profile's, and within what an unmeasured
spacecraft may have. Anything else is left to the checks for faults.
"""

import math
from collections import deque
from collections.abc import Collection
from statistics import fmean, pstdev

import numpy as np

from config.tolerances import Part
from gnc.estimation import filter_model as at
from gnc.estimation.sensitivity import Sensitivity
from gnc.maths.vectors import Array, norm
from gnc.spacecraft import SpacecraftModel
from modes.phase import PersistenceTimer
from onboard.navigation.direction_check import (
    WIDE_MISS_SIGMAS,
    calibrated_field_t,
    strength_sigma_t,
)
from onboard.navigation.estimator import EstimatorInputs

_READINGS = 6  # fewer than the strikes that set a device aside
_OFF_SIGMAS = 4.0
_MODEL_SHARE = 0.005  # of the field: a storm, or the currents over the poles
_PLAUSIBLE_SIGMAS = 4.5
_STEADY_NOISES = 2.5
_JUMP_NOISES = 10.0
_SOON_S = 3.0
_AFTER_JUMP_S = 60.0

_WEIGH_EVERY_S = 2.0
# These three are logarithms of Bayes factors. A doubt of the gyros costs little, and one of the
# wheels stops the pictures.
_CONVINCING = 5.0
_TELLING = 2.0  # for one part of the gyros, beside the other
_CONDEMNING = 15.0
_CONVINCED_S = 4.0
_SLACK = 3.0  # The profile is refuted only by errors well beyond its own figures.
_PRODUCT_SLACK = 0.03  # of the principal terms' error


class FieldCheck:
    """By the field's strength, which no error of attitude or of a star tracker can change."""

    def __init__(self, craft: SpacecraftModel) -> None:
        self._profile = craft.stated
        self._misses_t: deque[float] = deque(maxlen=_READINGS)
        self._read_s = self._jumped_s = -math.inf

    def is_off(self, inputs: EstimatorInputs) -> bool:
        spec, reading_t = self._profile.magnetometer, inputs.directions.quiet_reading_t
        if not (spec and reading_t and (state := inputs.orbit_state)):
            return False
        steady_s, model_t = inputs.measurements.steady_s, norm(state.field_gcrs_t)
        miss_t = norm(calibrated_field_t(spec, reading_t)) - model_t
        built = self._profile.uncertainty.as_built
        built_t = math.hypot(built.magnetometer_bias_t, built.magnetometer_scale * model_t)
        turn_t = built_t * _turn_rad(inputs)  # as much as a steady error can change in a round
        soon, self._read_s = steady_s - self._read_s < _SOON_S, steady_s
        if soon and abs(miss_t - self._misses_t[-1]) > _JUMP_NOISES * spec.noise_t + 4 * turn_t:
            self._jumped_s = steady_s
        self._misses_t.append(miss_t)
        if len(self._misses_t) < _READINGS or steady_s - self._jumped_s < _AFTER_JUMP_S:
            return False
        least_t = _OFF_SIGMAS * strength_sigma_t(spec, state) + _MODEL_SHARE * model_t
        return (
            least_t < abs(fmean(self._misses_t)) < WIDE_MISS_SIGMAS * built_t
            and pstdev(self._misses_t) < _STEADY_NOISES * spec.noise_t + 2 * turn_t
            and "magnetometer" not in inputs.devices.failed
        )


def _turn_rad(inputs: EstimatorInputs) -> float:
    return math.hypot(*(gyro.angle_rad for gyro in inputs.gyros))


class GeometryCheck:
    """Weighs accounts of the filter's innovations, each of which lets some parts be off.

    Every account allows any inertia and dipole, which the filter learns in any case.
    """

    def __init__(self, craft: SpacecraftModel) -> None:
        built = at.state_model(SpacecraftModel(craft.stated, frozenset(Part))).sigma
        prior, causes = craft.stated.uncertainty, np.diag(built)
        slack = np.zeros_like(built)
        slack[at.WHEEL_TILT] = _SLACK * math.radians(prior.wheel_alignment_deg)
        slack[at.PRODUCTS] = _PRODUCT_SLACK * prior.inertia
        for block in (at.INERTIA, at.DIPOLE, at.FIELD_BIAS):
            slack[block] = built[block]
        turns = np.zeros((len(built), 3))  # of the triad as a whole
        for place, (gyro, axis) in enumerate(at.SKEWS, at.GYRO_SKEW.start):
            turns[place, 3 - gyro - axis] = built[place] * (1 if (axis - gyro) % 3 == 1 else -1)
        self._always = np.diag(slack)[:, slack > 0]
        self._shapes = {
            Part.WHEELS: np.hstack((causes[:, at.PRODUCTS], causes[:, at.WHEEL_TILT])),
            Part.GYRO_AXES: turns,
            Part.GYRO_BIAS: np.hstack((causes[:, at.GYRO_BIAS], causes[:, at.GYRO_SCALE])),
        }
        self._convinced = PersistenceTimer(_CONVINCED_S)
        self._weighed_s = -math.inf

    def parts_off(self, evidence: Sensitivity, steady_s: float) -> set[Part]:
        """The fewest that explain them. The wheels go first, being the least simple account."""
        if steady_s - self._weighed_s < _WEIGH_EVERY_S:
            return set()
        self._weighed_s, parts = steady_s, set(self._shapes)
        best, causes = self._weigh(evidence, parts)
        none = self._weigh(evidence, ())[0]
        for part in self._shapes if best > none else ():
            fewer, their_causes = self._weigh(evidence, parts - {part})
            if best - fewer < (_CONDEMNING if part is Part.WHEELS else _TELLING):
                best, causes, parts = fewer, their_causes, parts - {part}
        convincing = best - none > _CONVINCING and np.abs(causes).max() < _PLAUSIBLE_SIGMAS
        return parts if self._convinced(bool(convincing), steady_s) else set()

    def _weigh(self, evidence: Sensitivity, parts: Collection[Part]) -> tuple[float, Array]:
        shapes = (self._shapes[part] for part in sorted(parts))
        return evidence.weigh(np.hstack((self._always, *shapes))[evidence.places])
