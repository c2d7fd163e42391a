"""The protocol of arcsec's Sagitta star tracker. Packets travel in SLIP."""

import struct
from typing import NamedTuple

from xxhash import xxh32_intdigest

from bus.messages import Quaternion

TELEMETRY, ACTION = 0x02, 0x03
BOOT, SET_TIME, SOLUTION = 1, 14, 24

_REPLY, _PUSHED_TELEMETRY = 0x80, 0x84
_HASH_SEED = 1425
_SOLUTION = struct.Struct("<IQ4f45xB5x")


class SagittaReply(NamedTuple):
    """`kind` and `id` are those of the request. A `status` of 0 is success."""

    address: int
    kind: int
    id: int
    status: int
    data: bytes


class SagittaSolution(NamedTuple):
    """`q` is as sent: scalar first, and nil unless the tracker calls it valid."""

    tick: int
    time_s: float
    q: Quaternion | None


def request(address: int, kind: int, id_: int, data: bytes = b"") -> bytes:
    body = bytes([address, kind, id_]) + data
    return body + _hash(body)


def time_data(time_s: float) -> bytes:
    return struct.pack("<Q", round(time_s * 1e6))


def parse(packet: bytes) -> SagittaReply | None:
    body = packet[:-4]
    if len(body) < 4 or _hash(body) != packet[-4:] or not body[1] & _REPLY:
        return None
    kind = TELEMETRY if body[1] == _PUSHED_TELEMETRY else body[1] - _REPLY
    return SagittaReply(body[0], kind, body[2], body[3], body[4:])


def solution(data: bytes) -> SagittaSolution | None:
    if len(data) != _SOLUTION.size:
        return None
    tick, time_us, w, x, y, z, valid = _SOLUTION.unpack(data)
    return SagittaSolution(tick, time_us / 1e6, (w, x, y, z) if valid == 1 else None)


def _hash(body: bytes) -> bytes:
    return xxh32_intdigest(body, seed=_HASH_SEED).to_bytes(4, "little")
