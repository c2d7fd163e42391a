"""A folder of numbered recordings that stays within a limit, by deleting the oldest."""

import re
import secrets
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from msgspec.structs import replace

from bus.codec import Packet
from config.profile import Profile
from ground.recording.header import Header, pack
from ground.recording.recorder import Recorder
from onboard.store.interface import Changes, Contents

_PARTS = 10
_NAME = re.compile(r"bus-(\d{8,})\.mcap")


def numbered_files(folder: Path) -> list[tuple[int, Path]]:
    """The oldest first. Files of any other name are not ours."""
    named = ((_NAME.fullmatch(path.name), path) for path in folder.iterdir())
    return sorted((int(match[1]), path) for match, path in named if match)


class RotatingRecorder:
    """A file is closed at a tenth of the limit. Another tenth is kept free for its overshoot.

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
