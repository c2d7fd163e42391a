"""Finds out whether wheels and gyros are built as the profile says, so that neither is blamed.

A part is in doubt if its errors are steady, beyond the profile's, and within what an unmeasured
spacecraft may have. Anything else is left to the checks for faults.
"""

import math
from collections.abc import Collection

import numpy as np

from config.tolerances import Part
from gnc.estimation import filter_model as at
from gnc.estimation.sensitivity import Sensitivity
from gnc.maths.vectors import Array
from gnc.spacecraft import SpacecraftModel
from modes.phase import PersistenceTimer
from onboard.navigation.gyro_bias_check import GyroBiasCheck

_PLAUSIBLE_SIGMAS = 4.5
_WEIGH_EVERY_S = 2.0
# These three are logarithms of Bayes factors. A doubt of the gyros costs little, and one of the
# wheels stops the pictures.
_CONVINCING = 5.0
_TELLING = 2.0  # for one part of the gyros, beside the other
_CONDEMNING = 15.0
_CONVINCED_S = 4.0
_SLACK = 3.0  # The profile is refuted only by errors well beyond its own figures.
_PRODUCT_SLACK = 0.03  # of the principal terms' error


class GeometryCheck:
    """Weighs accounts of the filter's innovations, each of which lets some parts be off.

    Every account allows any inertia, dipole and gains of the coils, which move no picture.
    """

    def __init__(self, craft: SpacecraftModel) -> None:
        built = at.state_model(SpacecraftModel(craft.stated, frozenset(Part))).sigma
        prior, causes = craft.stated.uncertainty, np.diag(built)
        slack = np.zeros_like(built)
        slack[at.WHEEL_TILT] = _SLACK * math.radians(prior.wheel_alignment_deg)
        slack[at.PRODUCTS] = _PRODUCT_SLACK * prior.inertia
        for block in (at.INERTIA, at.DIPOLE, at.FIELD_BIAS, at.COIL_GAIN):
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
        self.gyro_bias = GyroBiasCheck(craft, self._always, np.hstack([*self._shapes.values()]))

    def parts_off(self, evidence: Sensitivity, steady_s: float) -> set[Part]:
        """The fewest that explain them. The wheels go first, being the least simple account."""
        if steady_s - self._weighed_s < _WEIGH_EVERY_S:
            return set()
        self._weighed_s, parts = steady_s, set(self._shapes)
        best, causes = self._weigh(evidence, parts)
        none = self._weigh(evidence, ())[0]
        if self.gyro_bias.weigh(evidence, steady_s):  # One faulty gyro is the better account.
            best = none
        for part in self._shapes if best > none else ():
            fewer, their_causes = self._weigh(evidence, parts - {part})
            if best - fewer < (_CONDEMNING if part is Part.WHEELS else _TELLING):
                best, causes, parts = fewer, their_causes, parts - {part}
        convincing = best - none > _CONVINCING and np.abs(causes).max() < _PLAUSIBLE_SIGMAS
        return parts if self._convinced(bool(convincing), steady_s) else set()

    def _weigh(self, evidence: Sensitivity, parts: Collection[Part]) -> tuple[float, Array]:
        shapes = (self._shapes[part] for part in sorted(parts))
        return evidence.weigh(np.hstack((self._always, *shapes))[evidence.places])
