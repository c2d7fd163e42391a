"""Finds out whether the spacecraft is built as its profile says, so that no sound part is blamed.

A part is in doubt if its errors are steady, beyond the profile's, and within what an unmeasured
spacecraft may have. Anything else is left to the checks for faults.
"""

import math
from collections import deque
from statistics import fmean, pstdev

import numpy as np

from config.tolerances import Part
from gnc.estimation import filter_model as at
from gnc.estimation.sensitivity import Sensitivity
from gnc.maths.vectors import Array, norm
from gnc.spacecraft import SpacecraftModel
from modes.phase import PersistenceTimer
from onboard.navigation.direction_check import calibrated_field_t, strength_sigma_t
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
_CONVINCING = 12.0  # the logarithm of a Bayes factor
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
            least_t < abs(fmean(self._misses_t)) < _PLAUSIBLE_SIGMAS * built_t
            and pstdev(self._misses_t) < _STEADY_NOISES * spec.noise_t + 2 * turn_t
            and "magnetometer" not in inputs.devices.failed
        )


def _turn_rad(inputs: EstimatorInputs) -> float:
    return math.hypot(*(gyro.angle_rad for gyro in inputs.gyros))


class GeometryCheck:
    """Weighs three accounts of the filter's innovations: the profile, the gyros, and the wheels.

    A triad of gyros that is turned as a whole is the simpler account, so it is tried first.
    """

    def __init__(self, craft: SpacecraftModel) -> None:
        self._doubted = craft.doubted
        stated, places = SpacecraftModel(craft.stated), None
        self._stated = at.state_model(stated).sigma
        self._built = at.state_model(SpacecraftModel(craft.stated, frozenset(Part))).sigma
        prior = craft.stated.uncertainty
        self._stated[at.WHEEL_TILT] = _SLACK * math.radians(prior.wheel_alignment_deg)
        self._stated[at.PRODUCTS] = _PRODUCT_SLACK * prior.inertia
        self._convinced = {part: PersistenceTimer(_CONVINCED_S) for part in Part}
        self._weighed_s = -math.inf

    def parts_off(self, evidence: Sensitivity, steady_s: float) -> set[Part]:
        if steady_s - self._weighed_s < _WEIGH_EVERY_S:
            return set()
        self._weighed_s = steady_s
        (as_stated, _), (gyros, by_gyros), (wheels, by_wheels) = (
            evidence.weigh(shapes[evidence.places]) for shapes in self._accounts()
        )
        import os
        if os.environ.get("DBG"): print(f"{steady_s:.0f} stated {as_stated:.0f} gyros {gyros-as_stated:.0f} ({abs(by_gyros).max():.1f}) wheels {wheels-as_stated:.0f} ({abs(by_wheels).max():.1f})")
        verdicts = {
            Part.GYROS: (gyros - as_stated, by_gyros),
            Part.WHEELS: (wheels - max(gyros, as_stated), by_wheels),
        }
        return {
            part
            for part, (lead, causes) in verdicts.items()
            if self._convinced[part](
                lead > _CONVINCING and np.abs(causes).max() < _PLAUSIBLE_SIGMAS, steady_s
            )
        }

    def _accounts(self) -> tuple[Array, Array, Array]:
        """Each has a column for every cause that it allows. All allow any inertia and dipole."""
        stated, gyros = np.zeros_like(self._built), np.zeros_like(self._built)
        for block in (at.INERTIA, at.DIPOLE, at.FIELD_BIAS):
            stated[block] = self._built[block]
        for block in (at.WHEEL_TILT, at.PRODUCTS):
            stated[block] = self._stated[block]
        for block in (at.GYRO_BIAS, at.GYRO_SCALE):
            gyros[block] = self._built[block]
        turns = np.zeros((len(stated), 3))
        for place, (gyro, axis) in enumerate(at.SKEWS, at.GYRO_SKEW.start):
            way = 1 if (axis - gyro) % 3 == 1 else -1
            turns[place, 3 - gyro - axis] = way * self._built[place]
        wheels = self._built.copy()
        wheels[at.GYRO_SKEW] = 0
        return (
            np.diag(stated),
            np.hstack((np.diag(stated + gyros), turns)),
            np.hstack((np.diag(wheels), turns)),
        )
