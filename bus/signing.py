"""Signed telecommands: HMAC-SHA256 over the topic and the bytes as they travel, with a counter.

A signed payload is the telecommand's own map with two keys more at its end, `counter` and
`signature`. They have a fixed size, so a forgery is found without parsing anything.
"""

import hmac
import struct
import time
from collections.abc import Callable
from typing import Literal

from bus.errors import BusError
from bus.messages import ServiceReport

_COUNTER_KEY = b"\xa7counter\xcf"  # and a 64-bit unsigned integer
_SIGNATURE_KEY = b"\xa9signature\xd9\x40"  # and a string of 64 bytes
_DIGITS = 64
_TRAILER = struct.Struct(f">{len(_COUNTER_KEY)}sQ{len(_SIGNATURE_KEY)}s{_DIGITS}s")
_LAST_COUNTER = 2**64 - 1
_FIXMAP, _MAP_16 = 0x80, b"\xde\x00"


def clock_counter() -> int:
    """Unix microseconds: above every earlier counter, unless a clock was wrong."""
    return time.time_ns() // 1000


def _signature(key: bytes, topic: str, signed: bytes) -> str:
    return hmac.digest(key, topic.encode() + b"\0" + signed, "sha256").hex()


def sign_counter(key: bytes, spacecraft: str, counter: int) -> str:
    return _signature(key, f"{spacecraft}/service/flight", str(counter).encode())


def _counter_of(payload: bytes) -> int | None:
    if len(payload) <= _TRAILER.size:
        return None
    counter_key, counter, signature_key, _ = _TRAILER.unpack(payload[-_TRAILER.size :])
    return counter if (counter_key, signature_key) == (_COUNTER_KEY, _SIGNATURE_KEY) else None


def without_signature(payload: bytes) -> bytes:
    """The telecommand as it was before signing. Nothing is verified."""
    if _counter_of(payload) is None:
        return payload
    at, empty = (len(_MAP_16), 0) if payload.startswith(_MAP_16) else (0, _FIXMAP)
    if not 2 <= payload[at] - empty < 16:
        return payload
    return payload[:at] + bytes([payload[at] - 2]) + payload[at + 1 : -_TRAILER.size]


class Signer:
    """A sender's side. It stores nothing: its counter follows its clock and the spacecraft's."""

    def __init__(
        self, key: bytes, spacecraft: str, clock: Callable[[], int] = clock_counter
    ) -> None:
        self._key = key
        self._spacecraft = spacecraft
        self._clock = clock
        self._counter = 0

    def follow(self, report: ServiceReport) -> bool:
        """Go on above the report's counter. False if that was not signed with this key.

        Believing an unsigned one would let anyone use up the counter.
        """
        if report.counter is None or report.counter_signature is None:
            return False
        expected = sign_counter(self._key, self._spacecraft, report.counter)
        if not hmac.compare_digest(expected.encode(), report.counter_signature.encode()):
            return False
        self._counter = max(self._counter, report.counter)
        return True

    def sign(self, topic: str, payload: bytes) -> bytes:
        """`payload` is a map of at most 13 keys, as every telecommand is."""
        self._counter = max(self._counter + 1, self._clock())
        if self._counter > _LAST_COUNTER:
            raise BusError(f"the telecommand counter of {self._spacecraft} is used up")
        trailer = _TRAILER.pack(_COUNTER_KEY, self._counter, _SIGNATURE_KEY, b"")
        signed = bytes([payload[0] + 2]) + payload[1:] + trailer[:-_DIGITS]
        return signed + _signature(self._key, topic, signed).encode()


class Verifier:
    """The spacecraft's side. `counter` is the highest that it has accepted."""

    def __init__(self, key: bytes, counter: int) -> None:
        self._key = key
        self.counter = counter

    def verify(self, topic: str, payload: bytes) -> Literal["genuine", "forged", "replayed"]:
        if (counter := _counter_of(payload)) is None:
            return "forged"
        expected = _signature(self._key, topic, payload[:-_DIGITS])
        if not hmac.compare_digest(expected.encode(), payload[-_DIGITS:]):
            return "forged"
        if counter <= self.counter:
            return "replayed"
        self.counter = counter
        return "genuine"

    def signed_counter(self, spacecraft: str) -> str:
        return sign_counter(self._key, spacecraft, self.counter)
