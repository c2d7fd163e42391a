"""Decides between a star tracker and the filter, and between two trackers, when they disagree."""

import math
from collections import deque
from collections.abc import Mapping, Set
from dataclasses import dataclass, field

from config.profile import StarTrackers
from gnc.maths.quaternions import Quat, turn_between
from gnc.maths.vectors import ZERO, Vec, add, norm, sub
from onboard.navigation.estimator import FaultLog, StarAttitude
from onboard.types import FaultReport, Severity, Symptom

_REFUSALS = 5  # before a tracker is more than a passing outlier
_AGREED_WITHIN_S = 3.0
_HEARING_S = 9.0  # beyond a tracker's acquisition; time also for a test of the coils
_JUMP_RAD = math.radians(0.3)
_GYROS_HOLD_S = 200.0
_UNEASY_S = 10.0
_FIRST_LOOKS = 6
_FIRST_LOOK_SIGMAS = 5.0
_NOISY_SIGMAS = 5.0
_NOISY_OF_TEN = 4
_NOISY_FACTOR = 10.0


class Scatter:
    """Whether a tracker's turn about its boresight jumps about more than its noise explains."""

    def __init__(self, name: str, spec: StarTrackers) -> None:
        self._name = name
        self._sigma_rad = math.radians(spec.noise_about_arcsec / 3600) * math.sqrt(6)
        self._fixes: deque[tuple[float, Quat]] = deque(maxlen=3)
        self._jumps: deque[bool] = deque(maxlen=10)
        self.noise_factor = 1.0

    def take(self, fix: StarAttitude, bend_rad_s2: float, log: FaultLog) -> None:
        self._fixes.append((fix.exposure_time_s, fix.q_gcrs_from_sensor))
        if len(self._fixes) < 3:
            return
        (t0_s, q0), (t1_s, q1), (t2_s, q2) = self._fixes
        if abs(t2_s - 2 * t1_s + t0_s) < 0.02:
            kink_rad = turn_between(q1, q2)[2] - turn_between(q0, q1)[2]
            allowed_rad = _NOISY_SIGMAS * self._sigma_rad + bend_rad_s2 * (t2_s - t1_s) ** 2
            self._jumps.append(abs(kink_rad) > allowed_rad)
            if not any(self._jumps):
                self.noise_factor = 1.0
            elif sum(self._jumps) >= _NOISY_OF_TEN and self.noise_factor == 1:
                self.noise_factor = _NOISY_FACTOR
                why = f"its fixes scatter, and now count as {_NOISY_FACTOR:g} times as noisy"
                log.reports.append(
                    FaultReport(self._name, Symptom.OUT_OF_LIMITS, why, Severity.DEGRADED)
                )


@dataclass
class _Dispute:
    since_s: float
    first_residual_rad: Vec
    refusals: int = 0


@dataclass
class _Witness:
    """The coarse sensors' disagreement with one tracker, summed over some rounds."""

    sums: dict[str, Vec] = field(default_factory=dict)
    count: int = 0

    def take(self, residuals: Mapping[str, Vec]) -> None:
        self.count += bool(residuals)
        for name, miss in residuals.items():
            self.sums[name] = add(self.sums.get(name, ZERO), miss)

    @property
    def sigmas(self) -> float:
        return math.hypot(*map(norm, self.sums.values())) / self.count


class StarCheck:
    """While `disputed`, every tracker and the coarse sensors should be powered."""

    def __init__(self, spec: StarTrackers) -> None:
        self._names = spec.names
        self.uneasy_until_s = -math.inf  # Until then, fixes are wanted as often as they come.
        self._hearing_s = spec.acquisition_s + _HEARING_S
        self._agreed_s: dict[str, float] = {}  # since the filter last took a tracker's word
        self._disputes: dict[str, _Dispute] = {}
        self._witnesses: dict[str, _Witness] = {}
        self._first = _Witness()

    @property
    def disputed(self) -> bool:
        return any(dispute.refusals >= _REFUSALS for dispute in self._disputes.values())

    def forget(self) -> None:
        self._agreed_s, self._disputes, self._witnesses = {}, {}, {}
        self._first = _Witness()

    def expire(self, steady_s: float) -> None:
        for name, dispute in list(self._disputes.items()):
            if steady_s - dispute.since_s > 4 * self._hearing_s:
                del self._disputes[name]
        if not self._disputes:
            self._witnesses = {}

    def witness(self, name: str, residuals: Mapping[str, Vec]) -> None:
        self._witnesses.setdefault(name, _Witness()).take(residuals)

    def unconfirmed(self, name: str, failed: Set[str]) -> bool:
        """Whether the attitude rests on its word alone, while another tracker could be asked."""
        others = set(self._names) - failed - {name}
        return self._first.count < _FIRST_LOOKS and bool(others) and self._agreed_s.keys() == {name}

    def fails_first_look(self, name: str, residuals: Mapping[str, Vec], log: FaultLog) -> bool:
        self._first.take(residuals)
        if self._first.count < _FIRST_LOOKS or self._first.sigmas < _FIRST_LOOK_SIGMAS:
            return False
        log.declare_failed(name, "the coarse sensors do not bear it out, and no other tracker has")
        self.forget()
        return True

    def agreed(self, name: str, steady_s: float) -> None:
        self._agreed_s[name] = steady_s
        self._disputes.pop(name, None)

    def refused(self, name: str, steady_s: float, residual_rad: Vec, log: FaultLog) -> bool:
        """True if the tracker is now to be believed before the filter."""
        dispute = self._disputes.setdefault(name, _Dispute(steady_s, residual_rad))
        dispute.refusals, self.uneasy_until_s = dispute.refusals + 1, steady_s + _UNEASY_S
        if dispute.refusals < _REFUSALS:
            return False
        drifting = norm(sub(residual_rad, dispute.first_residual_rad)) > 0.3 * norm(
            dispute.first_residual_rad
        )
        rivals = [
            other
            for other, at_s in self._agreed_s.items()
            if other != name and steady_s - at_s < _AGREED_WITHIN_S and other not in self._disputes
        ]
        excused = drifting or norm(residual_rad) < _JUMP_RAD or not log.devices.timing_sound
        if not rivals and (excused or self._seconded(name)):
            return True
        if steady_s - dispute.since_s < self._hearing_s:
            return False
        size = f"{math.degrees(norm(residual_rad)):.2f} deg"
        if rivals and name not in log.devices.failed and self._wins(name, rivals[0]):
            detail = f"it is {size} from {name}, which the coarse sensors bear out"
            log.declare_failed(rivals[0], detail)
            return True
        if not (rivals or self._jumped(dispute, log.devices.failed) or self._contradicted(name)):
            return True
        detail = f"it is {size} from {rivals[0] if rivals else 'where the gyros put it'}"
        log.declare_failed(name, detail)
        del self._disputes[name]
        return False

    def _jumped(self, dispute: _Dispute, failed: Set[str]) -> bool:
        """Whether a sound spacecraft has had too little time since its last fix to drift so."""
        blind_s = dispute.since_s - max(self._agreed_s.values(), default=-math.inf)
        sound = not any(name.startswith(("gyro", "coil", "wheel")) for name in failed)
        return blind_s < _GYROS_HOLD_S and sound

    def _contradicted(self, name: str) -> bool:
        witness = self._witnesses.get(name)
        return bool(witness and witness.count and witness.sigmas > _FIRST_LOOK_SIGMAS)

    def _seconded(self, name: str) -> bool:
        mine_rad = self._disputes[name].first_residual_rad
        return any(
            other != name and norm(sub(dispute.first_residual_rad, mine_rad)) < norm(mine_rad) / 2
            for other, dispute in self._disputes.items()
        )

    def _wins(self, name: str, rival: str) -> bool:
        """One that has agreed before and now does not is the one that has changed."""
        if name in self._agreed_s:
            return False
        mine, theirs = self._witnesses.get(name), self._witnesses.get(rival)
        return bool(mine and theirs and mine.count and theirs.count and mine.sigmas < theirs.sigmas)
