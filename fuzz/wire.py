"""Checks and seeds for the parsers of the devices' wires. Any exception is a find.

A random input has no valid checksum, so each is also tried with a right one put on.
"""

import struct
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import accumulate
from operator import xor
from typing import Any

import msgspec

from bus.messages import GnssSolution
from hardware.wire import nanossoc, nmea, nsp, sagitta, stim300, ubx
from hardware.wire.fix import Fix
from hardware.wire.slip import Unframer, frame

_PVT_HEAD = b"\x01\x07\x5c\x00"
_RMC = b"GNRMC,%b,A,4552.65403,S,17030.00668,E,0.025,10.5,120419,,,A,V"
_GGA = b"GNGGA,%b,4552.65403,S,17030.00668,E,1,12,0.64,14.2,M,1.8,M,,"


def _fed(parser: Callable[[], Any], data: bytes) -> list[Any]:
    """What a parser finds, which must not depend on where the stream is cut."""
    whole, halves, cut = parser().feed(data), parser(), len(data) // 2
    assert repr(halves.feed(data[:cut]) + halves.feed(data[cut:])) == repr(whole)
    return list(whole)


def _place(fixes: Sequence[Fix | None]) -> None:
    for fix in filter(None, fixes):
        solution = fix.solution()
        if abs(fix.height_m) < 1e9 and max(map(abs, fix.velocity_ned_m_s)) < 1e9:
            msgspec.convert(msgspec.structs.asdict(solution) | {"utc_s": 0}, GnssSolution)


def _slip(data: bytes) -> None:
    noise_then_frame = Unframer().feed(data + frame(data + b"x"))
    assert noise_then_frame[-1] == data + b"x"


def _nsp(data: bytes) -> None:
    nsp.parse(data)
    packet = nsp.parse(nsp.request(1, 2, nsp.READ_FILE, data))
    assert packet and packet.data == data
    nsp.file_value(data, 0x15)


def _stim300(data: bytes) -> None:
    crc = stim300.crc(data + bytes(-len(data) % 4))
    _fed(stim300.Parser, data + crc.to_bytes(4, "big"))


def _sagitta(data: bytes) -> None:
    sagitta.parse(data)
    if reply := sagitta.parse(sagitta.request(0x21, 0x82, sagitta.SOLUTION, data)):
        sagitta.solution(reply.data)


def _nanossoc(data: bytes) -> None:
    angles = nanossoc.parse(data + bytes([sum(data) % 256]))
    if angles and (sun := angles.sun_sensor):
        assert abs(sum(part * part for part in sun) - 1) < 1e-9


def _ubx(data: bytes) -> None:
    body = _PVT_HEAD + data[:92].ljust(92, b"\0")
    checksum = bytes([sum(body) % 256, sum(accumulate(body)) % 256])
    _place(_fed(ubx.Parser, data + b"\xb5\x62" + body + checksum))


def _nmea(data: bytes) -> None:
    sealed = (b"$%b*%02X\r\n" % (line, reduce(xor, line, 0)) for line in data.split(b"\n"))
    _place(_fed(nmea.Parser, data + b"".join(sealed)))


def _pvt_seed() -> bytes:
    fields = 2020, 2, 28, 4, 45, 0, 7, 0, 3, 1, 1_209_930_000, 140_020_000, 605_000_000
    return struct.pack("<4xH6B4xiBB2x3i", *fields)


def _nmea_seed() -> bytes:
    return b"\n".join(each % time for time in (b"003956.00", b"003957.00") for each in (_RMC, _GGA))


WIRES: dict[str, tuple[Callable[[bytes], None], Callable[[], list[bytes]]]] = {
    "slip": (_slip, lambda: [frame(b"\xc0a\xdb")]),
    "nsp": (_nsp, lambda: [nsp.request(1, 2, nsp.PING), b"\x15\0\0\xc0\xc0"]),
    "stim300": (_stim300, lambda: [b"\x90" + bytes(13), b"\xaf" + bytes(58)]),
    "sagitta": (_sagitta, lambda: [bytes(74) + b"\x01" + bytes(5)]),
    "nanossoc": (_nanossoc, lambda: [struct.pack("<BfffB", 14, 10, -20, 100, 0)]),
    "ubx": (_ubx, lambda: [_pvt_seed()]),
    "nmea": (_nmea, lambda: [_nmea_seed()]),
}
