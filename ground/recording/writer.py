"""The thread that writes a service's recording, so that no cycle waits for the disk."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from bus.codec import Packet
from ground.recording.rotation import RotatingRecorder
from onboard.store.interface import Changes

_POLL_S = 0.2
_FLUSH_S = 5.0  # what a crash can lose
_RETRY_S = 60.0
_MAX_WAITING_BYTES = 32 << 20
_CLOSING_S = 10.0


class WriteBatch(NamedTuple):
    clock_s: float
    packets: list[Packet]
    changes: Changes

    @property
    def size_bytes(self) -> int:
        return sum(len(packet.payload) for packet in self.packets)


class RecordingWriter:
    """A disk that is full or slow costs a gap in the recording, and is told once."""

    def __init__(self, recorder: RotatingRecorder, notify: Callable[[str], None]) -> None:
        self._recorder = recorder
        self._notify = notify
        self._waiting: deque[WriteBatch] = deque()
        self._offered_bytes = self._taken_bytes = 0  # each is written by one thread only
        self._retry_at_s = 0.0
        self._is_failing = self._has_lagged = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="recording", daemon=True)
        self._thread.start()

    def offer(self, batch: WriteBatch) -> bool:
        if self._offered_bytes - self._taken_bytes > _MAX_WAITING_BYTES:
            if not self._has_lagged:
                self._notify("the disk is too slow for the recording, which will have gaps")
            self._has_lagged = True
            return False
        self._offered_bytes += batch.size_bytes
        self._waiting.append(batch)
        return True

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSING_S)

    def _work(self) -> None:
        flush_at_s, is_last = 0.0, False
        while not is_last:
            is_last = self._closing.wait(_POLL_S)
            try:
                while self._waiting:
                    self._write(self._waiting.popleft())
                if is_last:
                    self._recorder.close()
                elif time.monotonic() >= flush_at_s:
                    flush_at_s = time.monotonic() + _FLUSH_S
                    self._recorder.flush()
            except OSError as error:
                self._recorder.abandon()
                self._retry_at_s = time.monotonic() + _RETRY_S
                if not self._is_failing:
                    self._notify(f"the recording cannot be written: {error.strerror}")
                self._is_failing = True

    def _write(self, batch: WriteBatch) -> None:
        self._taken_bytes += batch.size_bytes
        try:
            if time.monotonic() >= self._retry_at_s:
                for packet in batch.packets:
                    self._recorder.record(packet, batch.clock_s)
        finally:
            self._recorder.follow(batch.changes)
