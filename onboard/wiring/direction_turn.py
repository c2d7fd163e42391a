"""The field and the Sun against the gyros: seen from the body, each turns against its rate."""

import math
from typing import NamedTuple

import numpy as np

from config.profile import Profile
from gnc.maths.vectors import ZERO, Array, Vec, add_scaled, norm
from onboard.wiring.hypotheses import LEVI_CIVITA, Tally
from onboard.wiring.samples import Sample

_SIGMAS = 3.0
_NOISE_SIGMAS = 6.0  # of the length of a difference of two readings
_FIELD_TURN_RAD_S = 3.5e-3  # by itself, at most: three times the rate of a low orbit
_LONGEST_STEP_RAD = math.radians(20)


class DirectionErrors(NamedTuple):
    """The most that a sound sensor is off, in the unit of its reading or as a share of it."""

    noise: float
    offset: float
    scale: float
    own_turn_rad_s: float
    window_rad: float  # the turn that shows a miswiring clearly beside these
    longest_s: float


def field_errors(profile: Profile) -> DirectionErrors:
    built, spec = profile.uncertainty.as_built, profile.magnetometer
    return DirectionErrors(
        _NOISE_SIGMAS * spec.noise_t if spec else 0.0,
        _SIGMAS * built.magnetometer_bias_t,
        _SIGMAS * built.magnetometer_scale,
        _FIELD_TURN_RAD_S,
        math.radians(8),
        30.0,
    )


def light_errors(profile: Profile) -> DirectionErrors:
    """Each axis is the difference of two cells, and the Earth's light bends the direction."""
    noise = _NOISE_SIGMAS * math.sqrt(2) * profile.sun_sensors.noise
    return DirectionErrors(noise, 0.0, 0.3, 3e-4, math.radians(10), 60.0)


class DirectionTurn:
    """`tally` is by the gyros' wiring, and then the sensor's.

    Each of `sensor` takes a reading, with a 1 appended for its offset, to body axes.
    """

    def __init__(self, errors: DirectionErrors, gyros: Array, sensor: Array) -> None:
        self._errors = errors
        self._sensor = sensor
        # From the integral of rate times reading to that of their cross product, by hypothesis.
        crosses = np.einsum("ijk,gja,mkb->gmiab", LEVI_CIVITA, gyros, sensor)
        self._crosses: Array = crosses.reshape(len(gyros), len(sensor), 3, -1)
        self.tally = Tally(len(gyros), len(sensor))
        self._start_s, self._step_rad = 0.0, ZERO
        self._readings: list[Vec] = []
        self._steps_rad: list[Vec] = []
        self._path_rad = 0.0

    def take(self, sample: Sample | None, reading: Vec | None) -> bool:
        """True if it closed a window."""
        if sample is None or sample.unmeasured:
            self._readings = []
            return False
        self._step_rad = add_scaled(self._step_rad, sample.rate_rad_s, sample.duration_s)
        if reading is None:
            return False
        step_rad, self._step_rad = self._step_rad, ZERO
        duration_s, size_rad = sample.steady_s - self._start_s, norm(step_rad)
        closes = False
        if self._readings and duration_s < self._errors.longest_s and size_rad < _LONGEST_STEP_RAD:
            self._readings.append(reading)
            self._steps_rad.append(step_rad)
            self._path_rad += size_rad
            if not (closes := self._path_rad > self._errors.window_rad):
                return False
            self._judge(duration_s)
        self._start_s, self._readings = sample.steady_s, [reading]
        self._steps_rad, self._path_rad = [], 0.0
        return closes

    def _judge(self, duration_s: float) -> None:
        errors, readings = self._errors, np.array([(*each, 1.0) for each in self._readings])
        products = np.transpose(self._steps_rad) @ (readings[1:] + readings[:-1]) / 2
        residuals = self._sensor @ (readings[-1] - readings[0]) + self._crosses @ products.ravel()
        size = float(np.linalg.norm(self._sensor @ readings[-1], axis=1).min())
        allowed = math.hypot(
            errors.noise,
            self._path_rad * math.hypot(errors.offset, errors.scale * size),
            errors.own_turn_rad_s * duration_s * size,
        )
        self.tally.add(np.linalg.norm(residuals, axis=2) > allowed)
