"""Finds the devices that have gone quiet, or that only repeat themselves."""

import math
from collections.abc import Iterator, Mapping, Set

from config.profile import RAD_S_PER_RPM, Wheels
from gnc.spacecraft import SpacecraftModel
from onboard.health.readings import Readings
from onboard.health.responses import START_UP_S, Symptom
from onboard.health.supervisor import Health

_QUIET_S = 1.5
_LOST = 8  # reports in a row, of a device with a period of its own, that a noisy line may cost
_CHANCE = 1e-9  # that a sound gyro is taken for stuck at any one reading


class Freshness:
    def __init__(self, craft: SpacecraftModel, health: Health) -> None:
        self._health = health
        self._gyros = craft.profile.gyros
        self._talkers = frozenset(craft.profile.devices) - set(craft.coils.names)
        trackers = craft.profile.star_trackers
        self._periods_s = dict.fromkeys(trackers.names, trackers.period_s) | {"gnss": 1.0}
        self._due_s: dict[str, float] = {}
        self._values: dict[str, object] = {}
        self._repeats: dict[str, int] = {}

    def check(self, steady_s: float, readings: Readings) -> None:
        """A repeated value is struck from the readings."""
        for device, finding in readings.faults.items():
            self._health.suspect(device, *finding)
        for device, value in list(_values(readings)):
            repeats = self._repeats.get(device, 0) + 1 if value == self._values.get(device) else 0
            self._values[device], self._repeats[device] = value, repeats
            if repeats and repeats >= self._unlikely_repeats(device, readings):
                readings.strike_out(device)
                self._health.suspect(device, Symptom.STALE, "it repeats one value")
        if readings.housekeeping:  # Without it the bus is at fault, and no one device.
            self._listen(
                steady_s, self._talkers.intersection(readings.housekeeping.powered), readings
            )

    def _listen(self, steady_s: float, powered: Set[str], readings: Readings) -> None:
        self._due_s = {name: self._due_s.get(name, steady_s + START_UP_S) for name in powered}
        for device in powered:
            if device in readings.heard:
                self._due_s[device] = steady_s + _QUIET_S + _LOST * self._periods_s.get(device, 0.0)
            elif steady_s > self._due_s[device]:
                self._health.suspect(device, Symptom.STALE, "it has power but says nothing")

    def _unlikely_repeats(self, device: str, readings: Readings) -> float:
        """A gyro's counts repeat by chance. The other sensors' noise makes every value new."""
        if (reading := readings.gyro_angle_rad.get(device)) is None:
            return 1
        noise_deg = self._gyros.random_walk_deg_sqrt_h / 60 * math.sqrt(reading[1])
        chance = max(self._gyros.quantum_deg / (3.5 * noise_deg), 1e-3)
        return math.log(_CHANCE) / math.log(chance) if chance < 0.7 else math.inf


def _values(readings: Readings) -> Iterator[tuple[str, object]]:
    for name, (angle_rad, _) in readings.gyro_angle_rad.items():
        yield name, angle_rad
    for name, fix in readings.stars.items():
        if fix.q_gcrs_from_sensor:
            yield name, fix.q_gcrs_from_sensor
    if readings.magnetic:
        yield "magnetometer", readings.magnetic.field_body_t
    if readings.sun and any(readings.sun.illumination):  # Darkness may well read as zeros.
        yield "sun_sensors", readings.sun.illumination
    if readings.horizon and readings.horizon.nadir_body:
        yield "horizon_sensor", readings.horizon.nadir_body
    if readings.gnss and readings.gnss.solution:
        yield "gnss", readings.gnss.solution.position_itrs_m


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
