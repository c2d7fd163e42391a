"""A STIM300 that streams rates in datagram 0x90."""

import math
from collections.abc import Mapping, Sequence

from bus.messages import GyroAngle, Message
from config.profile import GYRO_NAMES
from sim_bridge.emulators.cable import Cable
from sim_bridge.emulators.codes import crc32_mpeg2
from sim_bridge.emulators.emulator import Axes, SerialEmulator
from sim_bridge.kernel.vectors import ZERO, add, dot

RATE_HZ = 125
_SAMPLE_S = 1 / RATE_HZ
_STARTING_SAMPLES = 100
_RANGE_DEG_S = 400.0


def datagram(rates_deg_s: Sequence[float], status: int, counter: int, latency_us: int) -> bytes:
    body = b"\x90"
    for rate_deg_s in rates_deg_s:
        body += (round(rate_deg_s * 16384) % (1 << 24)).to_bytes(3, "big")
    body += bytes([status, counter, latency_us >> 8, latency_us & 0xFF])
    return body + crc32_mpeg2(body + b"\0\0").to_bytes(4, "big")


class Stim300Emulator(SerialEmulator):
    """A step's angle is spread evenly over the step, and cut at the gyro's own beat."""

    def __init__(self, cable: Cable, axes: Axes) -> None:
        super().__init__(cable, *GYRO_NAMES)
        self._axes = axes
        self._samples = 0
        self._angle_deg = ZERO
        self._gathered_s = 0.0

    def sense(self, reports: Mapping[str, Message]) -> None:
        angles = [r for name in self.devices if isinstance(r := reports.get(name), GyroAngle)]
        if len(angles) < 3:
            return
        x, y, z = (math.degrees(angle.angle_rad) / angle.interval_s for angle in angles)
        a, b, c = (dot(axis, (x, y, z)) for axis in self._axes)
        left_s, stream = angles[0].interval_s, []
        while left_s >= (part_s := _SAMPLE_S - self._gathered_s) - 1e-9:
            stream.append(self._sample(add(self._angle_deg, (a, b, c), part_s)))
            self._angle_deg, self._gathered_s, left_s = ZERO, 0.0, left_s - part_s
        self._angle_deg = add(self._angle_deg, (a, b, c), left_s)
        self._gathered_s += left_s
        self.cable.send(b"".join(stream))

    def _restart(self) -> None:
        self._samples, self._angle_deg, self._gathered_s = 0, ZERO, 0.0

    def _sample(self, angle_deg: Sequence[float]) -> bytes:
        self._samples += 1
        rates_deg_s = [angle * RATE_HZ for angle in angle_deg]
        status = 0x40 if self._samples <= _STARTING_SAMPLES else 0
        if max(map(abs, rates_deg_s)) > _RANGE_DEG_S:
            status |= 0x10
        return datagram(rates_deg_s, status, self._samples * (2000 // RATE_HZ) % 256, 500)
