"""A Sagitta, which solves once it has been booted, and stamps by a clock that the host sets."""

import struct
from collections.abc import Callable, Mapping

from bus.messages import Message, Quaternion, StarFix
from sim_bridge.emulators.cable import Cable
from sim_bridge.emulators.codes import SlipReceiver, slip, xxhash32
from sim_bridge.emulators.emulator import SerialEmulator

ADDRESS = 0x21
_SEED = 1425
_FAILED = b"\x01"


def sealed(packet: bytes) -> bytes:
    return slip(packet + struct.pack("<I", xxhash32(packet, _SEED)))


def solution(kind: int, tick: int, time_us: int, q: Quaternion | None) -> bytes:
    packet = bytearray(83)
    packet[:3] = ADDRESS, kind, 24
    struct.pack_into("<IQ", packet, 4, tick, time_us)
    if q:
        struct.pack_into("<ffff", packet, 16, *q)
        packet[77] = 1
    return sealed(bytes(packet))


class SagittaEmulator(SerialEmulator):
    def __init__(self, cable: Cable, name: str, clock_s: Callable[[], float]) -> None:
        super().__init__(cable, name)
        self._clock_s = clock_s
        self._receiver = SlipReceiver()
        self._booted = False
        self._ahead_s = 0.0
        self._tick = self._time_us = 0
        self._q: Quaternion | None = None

    def sense(self, reports: Mapping[str, Message]) -> None:
        if self._booted and isinstance(fix := reports.get(self.devices[0]), StarFix):
            self._tick += 1
            self._time_us = max(round((fix.exposure_time_s + self._ahead_s) * 1e6), 0)
            self._q = fix.q_gcrs_from_sensor

    def answer(self, data: bytes) -> bytes:
        return b"".join(map(self._reply, self._receiver.packets(data)))

    def _restart(self) -> None:
        self._booted = False
        self._ahead_s = -self._clock_s()
        self._tick, self._time_us, self._q = 0, 0, None

    def _reply(self, packet: bytes) -> bytes:
        body, digest = packet[:-4], int.from_bytes(packet[-4:], "little")
        if len(body) < 3 or body[0] != ADDRESS or xxhash32(body, _SEED) != digest:
            return b""
        kind, id_, data = body[1], body[2], body[3:]
        head = bytes([ADDRESS, kind | 0x80, id_])
        if (kind, id_, data) == (3, 1, b"\x01"):
            self._booted = True
        elif self._booted and (kind, id_, len(data)) == (3, 14, 8):
            self._ahead_s = int.from_bytes(data, "little") / 1e6 - self._clock_s()
        elif self._booted and (kind, id_, data) == (2, 24, b""):
            return solution(0x82, self._tick, self._time_us, self._q)
        else:
            return sealed(head + _FAILED)
        return sealed(head + b"\0")
