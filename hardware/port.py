"""A serial port, which the devices of one RS-485 line share."""

import os
import termios
import threading
from collections.abc import Callable
from typing import TypeVar

import serial

from hardware.host import Host
from hardware.wire.slip import Unframer, frame

_CHUNK_BYTES = 4096
_MOST_CHUNKS = 64  # A line that never falls quiet must not hold its reader.
_WRITE_TIMEOUT_S = 0.1
_TRIES = 2

_Reply = TypeVar("_Reply")


class Port:
    """It is open while it has users. After an I/O error the next `open` makes it anew."""

    def __init__(self, path: str, baud: int, host: Host) -> None:
        self.path = path
        self._baud = baud
        self._host = host
        self._serial: serial.Serial | None = None
        self._users: set[object] = set()
        self._turn = threading.RLock()

    def open(self, user: object) -> None:
        with self._turn:
            self._users.add(user)
            if self._serial is not None:
                return
            try:
                self._serial = serial.Serial(
                    self.path, self._baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
                )
            except (OSError, ValueError, termios.error) as error:
                raise OSError(f"cannot open {self.path}: {_cause(error)}") from None

    def close(self, user: object) -> None:
        with self._turn:
            self._users.discard(user)
            if not self._users:
                self._drop()

    def drain(self) -> bytes:
        """What has arrived, without waiting."""
        chunks: list[bytes] = []
        with self._turn:
            while len(chunks) < _MOST_CHUNKS and (chunk := self._read(0.0)):
                chunks.append(chunk)
        return b"".join(chunks)

    def write(self, data: bytes) -> None:
        with self._turn:
            try:
                self._opened().write(data)
            except OSError:
                raise self._lost() from None

    def ask(
        self, request: bytes, reply_in: Callable[[bytes], _Reply | None], timeout_s: float
    ) -> _Reply:
        """Send a packet in SLIP, and return the first reply that `reply_in` finds in a packet.

        The line carries one request at a time, as a second would collide with the first's reply.
        """
        for _ in range(_TRIES):
            with self._turn:
                self.drain()
                self.write(frame(request))
                unframer, deadline_s = Unframer(), self._host.steady_s() + timeout_s
                left_s = timeout_s
                while left_s > 0 and (chunk := self._read(left_s)):
                    for packet in unframer.feed(chunk):
                        if (reply := reply_in(packet)) is not None:
                            return reply
                    left_s = deadline_s - self._host.steady_s()
        raise TimeoutError(f"no valid answer on {self.path} in {timeout_s:g} s")

    def _read(self, timeout_s: float) -> bytes:
        try:
            opened = self._opened()
            if not self._host.wait_readable(opened.fileno(), timeout_s):
                return b""
            return opened.read(_CHUNK_BYTES)
        except OSError:
            raise self._lost() from None

    def _opened(self) -> serial.Serial:
        if self._serial is None:
            raise OSError
        return self._serial

    def _lost(self) -> OSError:
        self._drop()
        return OSError(f"lost {self.path}; is it unplugged?")

    def _drop(self) -> None:
        opened, self._serial = self._serial, None
        if opened is not None:
            opened.close()


def _cause(error: Exception) -> str:
    if "exclusively lock" in str(error):
        return "another program is using it"
    if "configure port" in str(error):
        return "it is not a serial port"
    return os.strerror(error.errno) if isinstance(error, OSError) and error.errno else str(error)
