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

GROSS_RAD_S = math.radians(0.03)  # No error of a coarse sensor drifts as fast.
_PRIOR_RAD_S = math.radians(0.5)
_PLAUSIBLE_SIGMAS = 4.5  # of an unmeasured gyro's bias
_SUSPECTED = 8.0  # the logarithm of a Bayes factor, as are the next two
_PROVED = 60.0
_AHEAD = 20.0  # of every other account
_RIVAL_SHARE = 0.8  # of the build's weight: nearer than this, it is too early to say
_FADING = 0.99  # of each gyro's lead, at each weighing
_PROVED_S = 2.0


class GyroBiasCheck:
    """`always` are the errors that every account allows, and `askew` those of the build."""

    def __init__(self, craft: SpacecraftModel, always: Array, askew: Array) -> None:
        gyros, built = craft.stated.gyros, craft.stated.uncertainty.as_built
        bias_deg_h = math.hypot(gyros.bias_deg_h * built.gyro_bias, gyros.turn_on_bias_deg_h)
        self._plausible_rad_s = _PLAUSIBLE_SIGMAS * math.radians(bias_deg_h) / 3600
        biases = np.eye(len(always))[:, at.GYRO_BIAS] * _PRIOR_RAD_S
        self._accounts = [np.column_stack((always, bias)) for bias in biases.T]
        self._always, self._askew = always, np.hstack((always, askew))
        self._any_bias = np.hstack((always, biases))
        self._leads = [0.0] * 3  # A gross bias is not linear, and at times another gyro fits best.
        self.on_stars = False
        self.clear()

    def clear(self) -> None:
        self.suspected_rad_s = 0.0
        self._proved = PersistenceTimer(_PROVED_S)
        self._verdict: tuple[str, str] | None = None

    def weigh(self, evidence: Sensitivity, steady_s: float) -> bool:
        """True if one is suspected. Only stars can prove a small bias."""
        gross_rad_s = max(GROSS_RAD_S, self._plausible_rad_s)
        least_rad_s = self._plausible_rad_s if self.on_stars else gross_rad_s
        found = self._best(evidence, least_rad_s, coarse=False)
        found = found or self._best(evidence, gross_rad_s, coarse=True)
        axis, bias_rad_s, proved = found or (0, 0.0, False)
        self.suspected_rad_s = abs(bias_rad_s)
        self._leads = [_FADING * lead for lead in self._leads]
        self._leads[axis] += found is not None
        if self._proved(proved and self._leads[axis] == max(self._leads), steady_s):
            self._verdict = GYRO_NAMES[axis], f"it is off by {math.degrees(bias_rad_s):.2g} deg/s"
        return found is not None

    def take_verdict(self) -> tuple[str, str] | None:
        """The gyro that has failed, and why."""
        verdict, self._verdict = self._verdict, None
        return verdict

    def _best(
        self, evidence: Sensitivity, least_rad_s: float, *, coarse: bool
    ) -> tuple[int, float, bool] | None:
        """The gyro that is suspected, its bias, and whether that is proved."""

        def weigh(shapes: Array) -> tuple[float, Array]:
            return evidence.weigh(shapes[evidence.places], coarse=coarse)

        sound = weigh(self._always)[0]
        if weigh(self._any_bias)[0] < sound:
            return None
        accounts, askew = (
            [weigh(shapes) for shapes in self._accounts],
            weigh(self._askew)[0] - sound,
        )
        *_, second, axis = sorted(range(3), key=lambda axis: accounts[axis][0])
        weight, bias_rad_s = accounts[axis][0] - sound, accounts[axis][1][-1] * _PRIOR_RAD_S
        if abs(bias_rad_s) < least_rad_s or weight < max(_SUSPECTED, _RIVAL_SHARE * askew):
            return None
        rival = max(askew, accounts[second][0] - sound)
        return axis, bias_rad_s, bool(weight > max(_PROVED, rival + _AHEAD, rival / _RIVAL_SHARE))
