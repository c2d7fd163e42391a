"""NSP, the protocol of Rocket Lab's (Sinclair's) reaction wheels. Packets travel in SLIP."""

import struct
from binascii import crc_hqx
from typing import NamedTuple

from hardware.wire.bits import MIRRORED

PING, INIT, READ_FILE, WRITE_FILE = 0x00, 0x01, 0x07, 0x08
_REPLY_WANTED, _ACK, _COMMAND_BITS = 0x80, 0x20, 0x1F


class Model(NamedTuple):
    """The codes that differ between wheels."""

    application_address: int | None
    idle_mode: int
    speed_mode: int
    torque_mode: int
    speed_file: int


MODELS = {
    "rw4-12": Model(0x20050000, 0x00, 0x03, 0x12, 0x15),
    "legacy": Model(None, 0x00, 0x05, 0x16, 0x05),
}


class NspPacket(NamedTuple):
    destination: int
    source: int
    command: int
    acknowledged: bool
    data: bytes


def crc(data: bytes) -> int:
    """CRC-16/MCRF4XX, which is binascii's CRC seen in a mirror."""
    mirrored = crc_hqx(data.translate(MIRRORED), 0xFFFF).to_bytes(2, "big")
    return int.from_bytes(mirrored.translate(MIRRORED), "little")


def request(destination: int, source: int, command: int, data: bytes = b"") -> bytes:
    body = bytes([destination, source, _REPLY_WANTED | command]) + data
    return body + crc(body).to_bytes(2, "little")


def mode_data(mode: int, value: float) -> bytes:
    """What WRITE_FILE carries to set a mode."""
    return struct.pack("<BBf", 0, mode, value)


def parse(packet: bytes) -> NspPacket | None:
    if len(packet) < 5 or crc(packet):
        return None
    destination, source, control = packet[:3]
    command, acknowledged = control & _COMMAND_BITS, bool(control & _ACK)
    return NspPacket(destination, source, command, acknowledged, packet[3:-2])


def file_value(data: bytes, file: int) -> float | None:
    """The value in a reply to READ_FILE, if it is that file's."""
    return struct.unpack("<f", data[1:])[0] if len(data) == 5 and data[0] == file else None
