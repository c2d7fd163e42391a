"""systemd's notification protocol, sd_notify(3): one datagram for each piece of news."""

import math
import os
import socket
import time
from collections.abc import Mapping
from contextlib import suppress


class Watchdog:
    """It does nothing unless `environment` names a socket. A cycle is due each `period_s`."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        path = environment.get("NOTIFY_SOCKET", "")
        self._path = f"\0{path[1:]}" if path.startswith("@") else path
        timeout_us = environment.get("WATCHDOG_USEC", "")
        is_ours = environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        is_armed = path and is_ours and timeout_us.isdecimal() and float(timeout_us) > 0
        self.period_s = float(timeout_us) / 1e6 / 4 if is_armed else math.inf
        self._due_s = -math.inf if is_armed else math.inf

    def ready(self) -> None:
        self._send(b"READY=1")

    def cycle_completed(self) -> None:
        """Feeds at most once a period, and so at least once in two: half of the time-out."""
        if (now_s := time.monotonic()) >= self._due_s:
            self._due_s = now_s + self.period_s
            self._send(b"WATCHDOG=1")

    def stopping(self) -> None:
        self._send(b"STOPPING=1")

    def _send(self, news: bytes) -> None:
        if self._path:
            # A supervisor that is gone or deaf must not stop the flight.
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.setblocking(False)
                sender.sendto(news, self._path)
