"""The STIM300's stream of datagrams (datasheet TS1524 rev. 31)."""

import zlib
from typing import NamedTuple

from hardware.wire.bits import MIRRORED

COUNTER_HZ = 2000
RATE_DEG_S = 2.0**-14
INCREMENT_DEG = 2.0**-21
STARTING = 0x40

# By identifier. 0xAF is that of older units, which have an AUX block.
_LENGTHS = {
    **{0x90: 18, 0x91: 28, 0x92: 28, 0x93: 38, 0x94: 25, 0xA5: 42, 0xA6: 42, 0xA7: 59, 0xAF: 63},
    **{0xF0: 22, 0xF1: 32, 0xF2: 32, 0xF3: 42, 0xF4: 29, 0xF5: 46, 0xF6: 46, 0xF7: 63},
}


class Datagram(NamedTuple):
    """`counts` are in the output unit that the gyro is set to, which the datagram does not name."""

    counts: tuple[int, int, int]
    status: int
    counter: int
    latency_us: int


def crc(data: bytes) -> int:
    """CRC-32/MPEG-2, which is zlib's CRC seen in a mirror and without its last inversion."""
    mirrored = (zlib.crc32(data.translate(MIRRORED)) ^ 0xFFFFFFFF).to_bytes(4, "little")
    return int.from_bytes(mirrored.translate(MIRRORED), "big")


class Parser:
    """There is no delimiter: it slides a byte at a time until identifier, length and CRC agree."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Datagram]:
        stream, at, found = self._unfinished + data, 0, []
        while at < len(stream):
            length = _LENGTHS.get(stream[at])
            if length and at + length > len(stream):
                break
            if length and (datagram := _decode(stream[at : at + length])):
                found.append(datagram)
                at += length
            else:
                at += 1
        self._unfinished = stream[at:]
        return found


def _decode(raw: bytes) -> Datagram | None:
    body = raw[:-4]
    if crc(body + bytes(-len(body) % 4)) != int.from_bytes(raw[-4:], "big"):
        return None
    x, y, z = (int.from_bytes(body[at : at + 3], "big", signed=True) for at in (1, 4, 7))
    return Datagram((x, y, z), body[10], body[-3], int.from_bytes(body[-2:], "big"))
