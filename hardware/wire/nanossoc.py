"""The angles of Solar MEMS's nanoSSOC-D60 sun sensor."""

import math
import struct
from typing import NamedTuple

from bus.messages import Vector

REQUEST = b"\x04"
_REPLY = struct.Struct("<BfffBB")
REPLY_BYTES = _REPLY.size


class Angles(NamedTuple):
    alpha_deg: float
    beta_deg: float
    sun_percent: float
    error: int

    @property
    def sun_sensor(self) -> Vector | None:
        """The Sun's direction. Sources disagree on the error codes, so any of them means none."""
        if self.error or not (abs(self.alpha_deg) < 90 and abs(self.beta_deg) < 90):
            return None
        x, y = math.tan(math.radians(self.alpha_deg)), math.tan(math.radians(self.beta_deg))
        size = math.hypot(x, y, 1)
        return x / size, y / size, 1 / size


def parse(reply: bytes) -> Angles | None:
    if len(reply) != REPLY_BYTES or reply[0] != REPLY_BYTES - 1:
        return None
    _, alpha_deg, beta_deg, sun_percent, error, checksum = _REPLY.unpack(reply)
    intact = sum(reply[:-1]) & 0xFF == checksum
    return Angles(alpha_deg, beta_deg, sun_percent, error) if intact else None
