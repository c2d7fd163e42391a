"""The highest telecommand counter that has been accepted, kept through crashes and power cuts.

The file holds one record twice, so that a damaged byte loses nothing. Big-endian, a record is
`OBTC`, the format (2 bytes), the counter (8), and the CRC-32 of those (4).
"""

import os
import struct
import zlib
from itertools import count
from pathlib import Path

from bus.signing import clock_counter
from config.errors import InputError

FILE_NAME = "telecommand-counter"

_MAGIC = b"OBTC"
_FORMAT = 1
_FIELDS = struct.Struct(">4sHQ")
_RECORD_BYTES = _FIELDS.size + 4


def _checked(fields: bytes) -> bytes:
    return fields + zlib.crc32(fields).to_bytes(4)


class CounterFile:
    """With no record to go by, `counter` starts at the clock, as the senders' counters do.

    `damage` says what was wrong with the file, if anything was.
    """

    def __init__(self, path: Path | None, counter: int, damage: str | None = None) -> None:
        self._path = path
        self.counter = counter
        self.damage = damage

    def save(self, counter: int) -> None:
        """Return once it is on the disk. On `OSError` the file is as it was."""
        if self._path is not None:
            draft = self._path.with_suffix(".new")
            with draft.open("wb") as file:
                file.write(2 * _checked(_FIELDS.pack(_MAGIC, _FORMAT, counter)))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self._path)
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
        self.counter = counter


def open_counter(state: Path | None) -> CounterFile:
    """Read the counter in the folder `state`. With no folder it is kept only in memory."""
    if state is None:
        return CounterFile(None, clock_counter())
    path = state / FILE_NAME
    try:
        opened = _read(path) if path.exists() else CounterFile(path, clock_counter())
        opened.save(opened.counter)
    except OSError as error:
        raise InputError(f"{path}: cannot keep the counter there: {error.strerror}") from None
    return opened


def _read(path: Path) -> CounterFile:
    with path.open("rb") as file:
        records = [file.read(_RECORD_BYTES), file.read(_RECORD_BYTES)]
    good = [
        _FIELDS.unpack_from(record)
        for record in records
        if record.startswith(_MAGIC) and record == _checked(record[: _FIELDS.size])
        if len(record) == _RECORD_BYTES
    ]
    if unknown := {version for _, version, _ in good} - {_FORMAT}:
        raise InputError(f"{path}: its format is {max(unknown)}, and this version reads {_FORMAT}")
    counter = max((counter for _, _, counter in good), default=clock_counter())
    if len(good) == len(records):
        return CounterFile(path, counter)
    names = (path.with_suffix(f".damaged-{number}") for number in count(1))
    aside = next(name for name in names if not name.exists())
    aside.write_bytes(path.read_bytes())  # a copy, so that there is never no counter
    remedy = "its second copy was good" if good else "counting goes on from the clock"
    damage = f"the telecommand counter was damaged, and is kept as {aside.name}; {remedy}"
    return CounterFile(path, counter, damage)
