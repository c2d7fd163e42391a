"""Finds a gyro that has had a large bias since before the filter started.

No step shows it, but every other sensor then drifts from the filter in a way of its own. That
account of the innovations is weighed for each gyro, and against a spacecraft that is built askew.
"""

import math

import numpy as np

from config.profile import GYRO_NAMES
from gnc.estimation import filter_model as at
from gnc.estimation.sensitivity import Sensitivity
from gnc.maths.vectors import Array
from gnc.spacecraft import SpacecraftModel
from modes.phase import PersistenceTimer

_PRIOR_RAD_S = math.radians(0.5)
_PLAUSIBLE_SIGMAS = 4.5  # of an unmeasured gyro's bias
_SUSPECTED = 8.0  # the logarithm of a Bayes factor, as are the next two
_PROVED = 60.0
_AHEAD = 20.0  # of every other account
_RIVAL_SHARE = 0.8  # of the build's weight: nearer than this, it is too early to say
_PROVED_S = 4.0


class GyroBiasCheck:
    """`always` are the errors that every account allows, as columns."""

    def __init__(self, craft: SpacecraftModel, always: Array) -> None:
        gyros, built = craft.stated.gyros, craft.stated.uncertainty.as_built
        bias_deg_h = math.hypot(gyros.bias_deg_h * built.gyro_bias, gyros.turn_on_bias_deg_h)
        self._plausible_rad_s = _PLAUSIBLE_SIGMAS * math.radians(bias_deg_h) / 3600
        biases = np.eye(len(always))[:, at.GYRO_BIAS] * _PRIOR_RAD_S
        self._accounts = [np.column_stack((always, bias)) for bias in biases.T]
        self.clear()

    def clear(self) -> None:
        self.suspected = False
        self._proved = PersistenceTimer(_PROVED_S)
        self._verdict: tuple[str, str] | None = None

    def weigh(self, evidence: Sensitivity, steady_s: float, sound: float, askew: float) -> bool:
        """Return `suspected`. `sound` and `askew` are the weights of the accounts of the build."""
        accounts = [evidence.weigh(shapes[evidence.places]) for shapes in self._accounts]
        *_, second, axis = sorted(range(3), key=lambda axis: accounts[axis][0])
        weight, bias_rad_s = accounts[axis][0] - sound, accounts[axis][1][-1] * _PRIOR_RAD_S
        large = abs(bias_rad_s) > self._plausible_rad_s
        self.suspected = bool(large and weight > max(_SUSPECTED, _RIVAL_SHARE * (askew - sound)))
        rival = max(askew, accounts[second][0]) - sound
        proved = self.suspected and weight > max(_PROVED, rival + _AHEAD, rival / _RIVAL_SHARE)
        if self._proved(proved, steady_s):
            self._verdict = GYRO_NAMES[axis], f"it is off by {math.degrees(bias_rad_s):.2g} deg/s"
        return self.suspected

    def take_verdict(self) -> tuple[str, str] | None:
        """The gyro that has failed, and why."""
        verdict, self._verdict = self._verdict, None
        return verdict
