"""Six nanoSSOC heads on an I2C bus, one on each face of the body."""

import errno
import math
import struct
from collections.abc import Mapping, Sequence

import numpy as np

from bus.messages import Message, SunCells, Vector
from sim_bridge.emulators.emulator import Axes, Emulator
from sim_bridge.kernel.vectors import ZERO, X, Y, Z, cross, dot, norm, scale, unit

_HALF_FIELD_DEG = 60.0
_DIMMEST_SUN = 0.5
_LIT = 0.05
_NO_SUN = 0x11

_FACES = [(x, scale(z, sign)) for x, z in ((Y, X), (Z, Y), (X, Z)) for sign in (1, -1)]
HEADS: dict[int, Axes] = {0x60 + n: (x, cross(z, x), z) for n, (x, z) in enumerate(_FACES)}


def reply(alpha_deg: float, beta_deg: float, sun_percent: float, error: int) -> bytes:
    body = b"\x0e" + struct.pack("<fff", alpha_deg, beta_deg, sun_percent) + bytes([error])
    return body + bytes([sum(body) % 256])


class SunSensorBus(Emulator):
    """The heads see the light that the simulated cells see, with their errors and the albedo."""

    def __init__(self, normals: Sequence[Vector]) -> None:
        super().__init__("sun_sensors")
        self._normals = np.array([unit(normal) for normal in normals])
        opposite = self._normals @ self._normals.T < -0.999
        self._paired = opposite.any(axis=1)
        self._opposite_mean = opposite / np.maximum(opposite.sum(axis=1, keepdims=True), 1)
        self._cells: Sequence[float] | None = None
        self._light_body: Vector | None = None

    def sense(self, reports: Mapping[str, Message]) -> None:
        cells = reports.get("sun_sensors")
        self._cells = cells.illumination if isinstance(cells, SunCells) else None
        self._light_body = None

    def transfer(self, address: int, request: bytes, reply_bytes: int, /) -> bytes:
        if self._cells is None or address not in HEADS or request != b"\x04":
            raise OSError(errno.EREMOTEIO, "no acknowledgement")
        light_body = self._light_body = self._light_body or self._fit(self._cells)
        x, y, z = (dot(axis, light_body) for axis in HEADS[address])
        alpha_deg, beta_deg = math.degrees(math.atan2(x, z)), math.degrees(math.atan2(y, z))
        if norm(light_body) < _DIMMEST_SUN or max(abs(alpha_deg), abs(beta_deg)) > _HALF_FIELD_DEG:
            return reply(0.0, 0.0, 0.0, _NO_SUN)[:reply_bytes]
        return reply(alpha_deg, beta_deg, 100 * norm(light_body), 0)[:reply_bytes]

    def close(self) -> None:
        """The host lets go of the bus."""

    def _restart(self) -> None:
        self._cells = self._light_body = None

    def _fit(self, cells: Sequence[float]) -> Vector:
        """A cell less its opposite is linear in the light. A lone cell is so only while lit."""
        outputs = np.array(cells)
        used = self._paired | (outputs > _LIT)
        if used.sum() < 3:
            return ZERO
        net = outputs - self._opposite_mean @ outputs
        x, y, z = np.linalg.lstsq(self._normals[used], net[used], rcond=None)[0].tolist()
        return x, y, z
