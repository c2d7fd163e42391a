"""What the attitude filter learns of the spacecraft itself, and how its doubt is widened."""

import math
from collections.abc import Iterable

import numpy as np

from config.measured import Measured
from gnc.estimation import filter_model as at
from gnc.estimation.filter_core import FilterCore
from gnc.estimation.mekf import EYE
from gnc.estimation.sensitivity import Sensitivity
from gnc.spacecraft import SpacecraftModel

_WATCHED = (
    *(at.GYRO_BIAS, at.GYRO_SCALE, at.DIPOLE, at.INERTIA, at.FIELD_BIAS),
    *(at.GYRO_SKEW, at.PRODUCTS, at.COIL_GAIN, at.WHEEL_TILT),
)
# A remembered value is this much less sure than it was, since its correlations are not kept. It is
# at most this much surer than the profile, so that a wrong one can be unlearnt.
_RECALL_FACTOR = 3.0


class LearningFilter(FilterCore):
    def learnt(self) -> Measured:
        return self._build.values(self._state, self._covariance)

    def recall(self, learnt: Measured, age_s: float) -> None:
        """Take up what was learnt so long ago, where it is still better than the profile."""
        prior, walk, decay_per_s, _ = self._model
        for place, value, sigma in self._build.states(learnt):
            sigma = max(_RECALL_FACTOR * sigma, prior[place] / _RECALL_FACTOR)
            variance = sigma**2 + walk[place] * age_s
            if variance < prior[place] ** 2:
                self._state[place] = value * math.exp(-decay_per_s[place] * age_s)
                self._forget(slice(place, place + 1), np.array([[variance]]))

    def watch(self) -> None:
        """Begin to gather evidence of errors that the priors do not allow for."""
        states = np.arange(len(self._model.sigma))
        self.sensitivity = Sensitivity(len(states), np.concatenate([states[b] for b in _WATCHED]))

    def loosen(self, craft: SpacecraftModel) -> None:
        """Go on with wider priors. What rested on the narrow ones becomes as unsure as it was."""
        old, covariance = self._model, self._covariance
        self._take_model(craft)
        size, added = self._model.size, self._model.size - old.size
        self._state, self._covariance = (
            np.pad(self._state, (0, added)),
            np.pad(covariance, (0, added)),
        )
        effects = np.eye(len(old.sigma))
        if self.sensitivity:
            effects[:, self.sensitivity.places] = self.sensitivity.errors
            self.sensitivity.forget_evidence()
        else:
            self._reopen()
        gained = np.maximum(self._model.sigma**2 - old.sigma**2, 0)
        self._covariance += (effects[:size] * gained).dot(effects[:size].T)
        self._estimate = None

    def forget_turn_on_bias(self, axes: Iterable[int]) -> None:
        """These gyros have just been switched on."""
        if self._craft.profile.gyros.turn_on_bias_deg_h:
            for axis in axes:
                place = at.GYRO_BIAS.start + axis
                self._state[place] = 0
                self._forget(slice(place, place + 1), EYE[:1, :1] * self._model.sigma[place] ** 2)
