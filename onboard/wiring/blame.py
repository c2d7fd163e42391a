"""The estimator blames a sensor long before the evidence names a miswired actuator.

So the first blame of each kind is questioned, while the wiring is untested.
"""

import math

from config.profile import GYRO_NAMES
from onboard.types import AttitudeSolution, FaultReport, Symptom
from onboard.wiring.evidence import Evidence

_GYRO_STRIKES = 4  # half of those that set one aside
_SETTLING_S = 30.0  # for the estimator to recover, once the coils are off
_COILS_OFF_S = 1500.0  # If no test can be flown by then, the coils are needed all the same.


class FirstBlame:
    """While `coils_in_doubt`, they are left off and their test is brought forward."""

    def __init__(self) -> None:
        self._gyro_strikes, self._doubted_s = 0, -math.inf
        self.coils_in_doubt = self.settling = False

    def calls_for_pulses(self, evidence: Evidence, faults: tuple[FaultReport, ...]) -> bool:
        """True once, before a gyro is set aside that the wheels have not yet borne out."""
        blamed = {fault.device for fault in faults}.intersection(GYRO_NAMES)
        if self._gyro_strikes >= _GYRO_STRIKES or not (blamed and blamed & evidence.unproven()):
            return False
        self._gyro_strikes += 1
        return self._gyro_strikes == _GYRO_STRIKES

    def question_coils(
        self, evidence: Evidence, attitude: AttitudeSolution, steady_s: float
    ) -> None:
        """A torque that is not as ordered makes sound sensors disagree with the dynamics."""
        if self._doubted_s == -math.inf:
            at_odds = any(fault.symptom is Symptom.INCONSISTENT for fault in attitude.faults)
            if (at_odds or attitude.parts_off) and evidence.leans_against_coils:
                self._doubted_s, self.coils_in_doubt = steady_s, True
        self.settling = steady_s < self._doubted_s + _SETTLING_S
        self.coils_in_doubt &= steady_s < self._doubted_s + _COILS_OFF_S

    def release_coils(self) -> None:
        self.coils_in_doubt = self.settling = False
