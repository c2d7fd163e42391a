"""A service's recording on disk: numbered files within a limit, and the thread that writes them."""

import re
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from msgspec.structs import replace

from bus.codec import Packet
from config.profile import Profile
from ground.recording.header import Header, pack
from ground.recording.recorder import Recorder
from onboard.store.interface import Changes, Contents

_PARTS = 10
_NAME = re.compile(r"bus-(\d{8,})\.mcap")
_POLL_S = 0.2
_FLUSH_S = 5.0  # what a crash can lose
_RETRY_S = 60.0
_MAX_WAITING_BYTES = 32 << 20
_CLOSING_S = 10.0


def numbered_files(folder: Path) -> list[tuple[int, Path]]:
    """The oldest first. Files of any other name are not ours."""
    named = ((_NAME.fullmatch(path.name), path) for path in folder.iterdir())
    return sorted((int(match[1]), path) for match, path in named if match)


class RotatingRecorder:
    """It keeps a folder within a limit, by deleting the oldest files.

    A file is closed at a tenth of the limit. Another tenth is kept free for its overshoot.
    It follows the store's changes, so that each file can start with the orbit and the targets.
    """

    def __init__(self, folder: Path, limit_bytes: int, profile: Profile, store: Contents) -> None:
        self._folder = folder
        self._part_bytes = limit_bytes // _PARTS
        self._header = Header(source="service", profile=profile, start_id=secrets.token_hex(8))
        self._store = {
            section: {key: value.decode(errors="replace") for key, value in records.items()}
            for section, records in store.items()
        }
        self._open: tuple[BinaryIO, Recorder] | None = None

    def record(self, packet: Packet, clock_s: float) -> None:
        file, recorder = self._open or self._begin()
        recorder.record(packet, clock_s)
        if file.tell() >= self._part_bytes:
            self.close()

    def follow(self, changes: Changes) -> None:
        for (section, key), value in changes.items():
            if key is None:
                self._store.pop(section, None)
            elif value is None:
                self._store.get(section, {}).pop(key, None)
            else:
                self._store.setdefault(section, {})[key] = value.decode(errors="replace")

    def flush(self) -> None:
        if self._open:
            self._open[1].flush()

    def close(self) -> None:
        """The next packet starts a new file."""
        if opened := self._open:
            self._open = None
            with opened[0]:
                opened[1].finish()

    def abandon(self) -> None:
        """After a failed write."""
        if opened := self._open:
            self._open = None
            with suppress(OSError):
                opened[0].close()

    def _begin(self) -> tuple[BinaryIO, Recorder]:
        header = replace(self._header, store=self._store)
        self._header = replace(self._header, part=header.part + 1)
        if self._store and len(pack(header)) > self._part_bytes // 2:
            header = replace(header, store=None)
        earlier = numbered_files(self._folder)
        self._make_room([path for _, path in earlier])
        path = self._folder / f"bus-{earlier[-1][0] + 1 if earlier else 1:08d}.mcap"
        file = path.open("xb")
        try:
            self._open = file, Recorder(file, header)
        except OSError:
            path.unlink()
            file.close()
            raise
        return self._open

    def _make_room(self, paths: list[Path]) -> None:
        kept_bytes = 0
        for path in reversed(paths):
            kept_bytes += path.stat().st_size
            if kept_bytes > (_PARTS - 2) * self._part_bytes:
                path.unlink()


class WriteBatch(NamedTuple):
    clock_s: float
    packets: list[Packet]
    changes: Changes

    @property
    def size_bytes(self) -> int:
        return sum(len(packet.payload) for packet in self.packets)


class RecordingWriter:
    """It writes from a thread, so that no cycle waits for the disk.

    A disk that is full or slow costs a gap in the recording, and is told once.
    """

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
