"""Finds a star tracker whose fixes have become noisy."""

import math
from collections import deque

from config.profile import StarTrackers
from gnc.maths.quaternions import Quat, turn_between
from onboard.navigation.estimator import FaultLog, StarAttitude
from onboard.types import FaultReport, Severity, Symptom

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
