"""Finds a wheel that keeps its speed however hard it is pressed to change it."""

from collections.abc import Mapping, Set

from config.profile import RAD_S_PER_RPM, Wheels
from onboard.health.responses import Symptom
from onboard.health.supervisor import Health

_STILL_SIGMAS = 7.0
_LEAST_STILL_RPM = 0.1


class WheelCheck:
    def __init__(self, spec: Wheels, health: Health) -> None:
        self._health = health
        still_rpm = max(_STILL_SIGMAS * spec.tachometer_noise_rpm, _LEAST_STILL_RPM)
        self._still_rad_s = still_rpm * RAD_S_PER_RPM
        self._moved_to_rad_s: dict[str, float] = {}

    def check(self, speeds_rad_s: Mapping[str, float], pressed: Set[str]) -> None:
        for name, speed_rad_s in speeds_rad_s.items():
            before_rad_s = self._moved_to_rad_s.get(name)
            if before_rad_s is None or abs(speed_rad_s - before_rad_s) > self._still_rad_s:
                self._moved_to_rad_s[name] = speed_rad_s
            elif name in pressed:
                self._health.suspect(name, Symptom.INCONSISTENT, "its speed ignores its commands")
