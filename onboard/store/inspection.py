"""Finds what a store's file holds and whether it is sound, without changing a byte of it."""

import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from onboard.store.database import APPLICATION_ID, FORMAT, TABLES, Head, Record
from onboard.store.seal import seal_is_broken

_MAGIC = b"SQLite format 3\0"
_PLAIN_HEADER = bytes([1, 1, 0, 64, 32, 32])  # writable, with a rollback journal
_UNREADABLE = (sqlite3.Error, ValueError, OverflowError, MemoryError)


@dataclass
class Inspection:
    """`records` are those that pass their checksums. `claimed_format` is from SQLite's header."""

    path: Path
    exists: bool = True
    claimed_format: int = 0
    head: Head | None = None
    records: list[Record] = field(default_factory=list)
    total: int = 0
    damage: str | None = None

    @property
    def complete(self) -> bool:
        """Every record of its generation is there, whatever else is wrong with the file."""
        return self.head is not None and self.head.total == self.total

    @property
    def generation(self) -> int:
        return self.head.generation if self.head else -1


def journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-journal")


def inspect(path: Path) -> Inspection:
    found = Inspection(path)
    try:
        image = path.read_bytes()
    except FileNotFoundError:
        return Inspection(path, exists=False, damage="it was missing")
    except PermissionError:
        raise
    except OSError as error:
        return Inspection(path, damage=f"it could not be read: {error.strerror}")
    if not image.startswith(_MAGIC):
        return Inspection(path, damage="it was not a database")
    if int.from_bytes(image[68:72]) == APPLICATION_ID:
        found.claimed_format = int.from_bytes(image[60:64])
    if journal_of(path).exists():
        found.damage = "a save was cut short"
        with suppress(OSError, *_UNREADABLE):
            image = _rolled_back(path)
    try:
        with closing(sqlite3.connect(":memory:")) as connection:
            connection.deserialize(image)
            flaw = _read(connection, found)
    except _UNREADABLE:
        flaw = "its structure was broken"
    if found.claimed_format != FORMAT or image[18:24] != _PLAIN_HEADER:
        flaw = flaw or "its header was wrong"
    if not flaw and seal_is_broken(path, image, found.generation):
        flaw = "it had changed since it was written"
    found.damage = found.damage or flaw
    return found


def _rolled_back(path: Path) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(journal_of(path), folder)
        copy = Path(shutil.copy(path, folder))
        with closing(sqlite3.connect(copy)) as connection:
            connection.execute("PRAGMA user_version")
        return copy.read_bytes()


def _read(connection: sqlite3.Connection, found: Inspection) -> str | None:
    """Fill in all that can be read, and return the first flaw."""
    connection.text_factory = lambda text: text.decode(errors="replace")
    connection.execute("PRAGMA writable_schema = ON")  # reads on in a file that is cut short
    with suppress(*_UNREADABLE):
        for *fields, checksum in connection.execute("SELECT * FROM head WHERE rowid = 1"):
            if len(fields) == len(Head._fields) and Head(*fields).checksum == checksum:
                found.head = Head(*fields)
    bad = 0
    for place, section, key, value, checksum in connection.execute(
        "SELECT place, section, key, CAST(value AS BLOB), checksum FROM records ORDER BY place"
    ):
        record = Record(place, section, key, value)
        named = isinstance(section, str) and isinstance(key, str)
        if named and value is not None and record.checksum == checksum:
            found.records.append(record)
            found.total += checksum
        else:
            bad += 1
    if bad or not found.complete:
        return "a checksum was wrong"
    tables = {sql for (sql,) in connection.execute("SELECT sql FROM sqlite_master")}
    sound = connection.execute("PRAGMA integrity_check(1)").fetchone() == ("ok",)
    return None if sound and tables.issuperset(TABLES) else "its structure was broken"
