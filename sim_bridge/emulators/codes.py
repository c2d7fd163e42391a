"""The checksums and the framing of the serial devices."""

import struct

_WORD = 0xFFFFFFFF
_PRIMES = 2654435761, 2246822519, 3266489917, 668265263, 374761393


def _crc32_of_byte(byte: int) -> int:
    register = byte << 24
    for _ in range(8):
        register = (register << 1 ^ (0x04C11DB7 if register >> 31 else 0)) & _WORD
    return register


_CRC32_TABLE = [_crc32_of_byte(byte) for byte in range(256)]


def crc32_mpeg2(data: bytes, register: int = _WORD) -> int:
    for byte in data:
        register = (register << 8 & _WORD) ^ _CRC32_TABLE[register >> 24 ^ byte]
    return register


def crc16_mcrf4xx(data: bytes) -> int:
    register = 0xFFFF
    for byte in data:
        register ^= byte
        for _ in range(8):
            register = register >> 1 ^ (0x8408 if register & 1 else 0)
    return register


def xxhash32(data: bytes, seed: int) -> int:
    p1, p2, p3, p4, p5 = _PRIMES
    striped, worded = len(data) // 16 * 16, len(data) // 4 * 4
    words = struct.unpack(f"<{worded // 4}I", data[:worded])
    digest = seed + p5
    if striped:
        lanes = [seed + p1 + p2, seed + p2, seed, seed - p1]
        for index, word in enumerate(words[: striped // 4]):
            lanes[index % 4] = _rotated(lanes[index % 4] + word * p2, 13) * p1
        digest = sum(map(_rotated, lanes, (1, 7, 12, 18)))
    digest += len(data)
    for word in words[striped // 4 :]:
        digest = _rotated(digest + word * p3, 17) * p4
    for byte in data[worded:]:
        digest = _rotated(digest + byte * p5, 11) * p1
    digest &= _WORD
    for shift, prime in ((15, p2), (13, p3), (16, 1)):
        digest = (digest ^ digest >> shift) * prime & _WORD
    return digest


def _rotated(value: int, bits: int) -> int:
    value &= _WORD
    return (value << bits | value >> 32 - bits) & _WORD


def slip(packet: bytes) -> bytes:
    escapes = {0xC0: b"\xdb\xdc", 0xDB: b"\xdb\xdd"}
    return b"\xc0" + b"".join([escapes.get(byte) or bytes([byte]) for byte in packet]) + b"\xc0"


class SlipReceiver:
    def __init__(self) -> None:
        self._packet = bytearray()
        self._escaped = False

    def packets(self, data: bytes) -> list[bytes]:
        packets = []
        for byte in data:
            if byte == 0xC0:
                if self._packet:
                    packets.append(bytes(self._packet))
                self._packet.clear()
            elif self._escaped:
                self._packet.append({0xDC: 0xC0, 0xDD: 0xDB}.get(byte, byte))
            elif byte != 0xDB:
                self._packet.append(byte)
            self._escaped = byte == 0xDB
        return packets
