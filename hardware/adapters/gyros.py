"""A STIM300 as the three gyros."""

import math
from typing import Literal

from bus.messages import GyroAngle, Sensor
from config.hardware import GYROS
from config.profile import GYRO_NAMES
from hardware.adapters.base import OnPort, OnSerial, SensorAxes
from hardware.wire import stim300

_SILENT_S = 0.5
_STEPS_TO_JUDGE_RATE = 16


class GyroSettings(OnPort, kw_only=True, frozen=True):
    """`output` and `rate_hz` say how the unit is set up; the adapter does not change that."""

    output: Literal["rate", "increment"]
    rate_hz: Literal[125, 250, 500, 1000, 2000]
    mounting: SensorAxes = SensorAxes()


class Stim300(OnSerial):
    """It sums the datagrams between rounds, and times them by the gyro's own counter."""

    serves = GYROS
    settings_type = GyroSettings
    settings: GyroSettings
    poll_s = 0.02

    def open(self) -> str:
        self._port.open(self)
        self._parser = stim300.Parser()
        self._last: stim300.Datagram | None = None
        self._status = 0
        self._odd_steps = 0
        self._counts, self._samples = [0.0, 0.0, 0.0], 0
        self._heard_s = self._host.steady_s()
        return f"STIM300 on {self._port.path}"

    def poll(self) -> list[Sensor]:
        datagrams = self._parser.feed(self._port.drain())
        if datagrams:
            self._heard_s = self._host.steady_s()
        for datagram in datagrams:
            self._add(datagram)
        return []

    def read(self, time_s: float) -> list[GyroAngle]:
        self.poll()
        (x, y, z), samples = self._counts, self._samples
        self._counts, self._samples = [0.0, 0.0, 0.0], 0
        rate_hz = self.settings.rate_hz
        if self._odd_steps >= _STEPS_TO_JUDGE_RATE:
            raise OSError(f"the gyro's counter shows another rate_hz than {rate_hz}")
        if not samples:
            if self._host.steady_s() - self._heard_s > _SILENT_S:
                raise TimeoutError(f"no valid datagram on {self._port.path}; is the baud right?")
            if self._status and not self._status & stim300.STARTING:
                raise TimeoutError(f"the gyro flags its data, with status {self._status:#04x}")
            return []
        is_rate = self.settings.output == "rate"
        count_rad = math.radians(stim300.RATE_DEG_S / rate_hz if is_rate else stim300.INCREMENT_DEG)
        counts_body, interval_s = self.settings.mounting.in_body((x, y, z)), samples / rate_hz
        return [
            GyroAngle(device=name, time_s=time_s, angle_rad=n * count_rad, interval_s=interval_s)
            for name, n in zip(GYRO_NAMES, counts_body, strict=True)
        ]

    def _add(self, datagram: stim300.Datagram) -> None:
        """Datagrams that noise has taken are bridged by the mean of their two neighbours."""
        last, self._status = self._last, datagram.status
        self._last = None if datagram.status else datagram
        if datagram.status:
            return
        lost = 0
        if last:
            step = stim300.COUNTER_HZ // self.settings.rate_hz
            ticks = (datagram.counter - last.counter) % 256
            self._odd_steps = 0 if ticks == step else self._odd_steps + 1
            lost = max(ticks // step - 1, 0)
        self._samples += 1 + lost
        for axis, count in enumerate(datagram.counts):
            self._counts[axis] += count
            if last and lost:
                self._counts[axis] += lost * (count + last.counts[axis]) / 2
