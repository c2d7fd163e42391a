"""The estimator blames a sensor long before the evidence names a miswired actuator.

So the first blame of each kind is questioned, while the wiring is untested.
"""

import math

from config.profile import GYRO_NAMES, MAGNETOMETER_AXES
from onboard.types import AttitudeSolution, FaultReport, Severity, Symptom
from onboard.wiring.evidence import Evidence

_GYRO_STRIKES = 4  # half of those that set one aside
_DEFERRED_S = 30.0
_SETTLING_S = 30.0  # for the estimator to recover, once the coils are off
_COILS_OFF_S = 1500.0  # If no test can be flown by then, the coils are needed all the same.


class FirstBlame:
    """While `coils_in_doubt`, they are left off and their test is brought forward."""

    def __init__(self) -> None:
        self._gyro_strikes, self._doubted_s = 0, -math.inf
        self._deferred: tuple[FaultReport, ...] = ()
        self._deferred_s = math.inf
        self.coils_in_doubt = self.settling = False

    def calls_for_pulses(self, evidence: Evidence, faults: tuple[FaultReport, ...]) -> bool:
        """True once, before a gyro is set aside that the wheels have not yet borne out."""
        blamed = {fault.device for fault in faults}.intersection(GYRO_NAMES)
        if self._gyro_strikes >= _GYRO_STRIKES or not (blamed and blamed & evidence.unproven()):
            return False
        self._gyro_strikes += 1
        return self._gyro_strikes == _GYRO_STRIKES

    def defer(
        self, evidence: Evidence, faults: tuple[FaultReport, ...], steady_s: float
    ) -> tuple[FaultReport, ...]:
        """A miswired magnetometer makes the attitude drift, as a biased gyro would.

        Without that gyro the field's turn could not be checked, so its failure waits a little.
        """
        failures = tuple(
            f for f in faults if f.device in GYRO_NAMES and f.severity is Severity.FAILED
        )
        if not (failures or self._deferred):
            return faults
        self._deferred_s = min(self._deferred_s, steady_s)
        in_doubt = not evidence.unproven().isdisjoint(MAGNETOMETER_AXES)
        if in_doubt and steady_s < self._deferred_s + _DEFERRED_S:
            self._deferred = self._deferred or failures
            return tuple(fault for fault in faults if fault not in failures)
        deferred, self._deferred = self._deferred, ()
        return (*deferred, *faults)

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

    def withdraw(self) -> None:
        """A test is to settle it."""
        self._deferred = ()
        self.coils_in_doubt = self.settling = False
