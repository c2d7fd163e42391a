"""One SQLite database of format 1: checksummed records, and a head that vouches for the set."""

import sqlite3
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from onboard.store.interface import Changes, Contents, Notice, StoreError

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"ONBD")
TABLES = (
    "CREATE TABLE head (format INTEGER, generation INTEGER, total INTEGER, checksum INTEGER)",
    "CREATE TABLE records (place INTEGER PRIMARY KEY, section TEXT, key TEXT, value TEXT, "
    "checksum INTEGER, UNIQUE (section, key))",
)


class Record(NamedTuple):
    place: int
    section: str
    key: str
    value: bytes

    @property
    def checksum(self) -> int:
        return zlib.crc32(self.value, zlib.crc32(f"{self[0]}\n{self[1]}\n{self[2]}\n".encode()))


class Head(NamedTuple):
    """`generation` counts the saves. `total` sums the records' checksums, so none goes missing."""

    format: int
    generation: int
    total: int

    @property
    def checksum(self) -> int:
        return zlib.crc32(f"{self.format}\n{self.generation}\n{self.total}".encode())


def contents_of(records: Iterable[Record]) -> Contents:
    contents: Contents = {}
    for _, section, key, value in records:
        contents.setdefault(section, {})[key] = value
    return contents


class Database:
    """A `Store` by itself. A save costs in proportion to its changes."""

    def __init__(self, connection: sqlite3.Connection, head: Head) -> None:
        self._connection = connection
        self.head = head

    @classmethod
    def in_memory(cls, records: Iterable[Record] = (), generation: int = 0) -> Self:
        connection = sqlite3.connect(":memory:", isolation_level=None)
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {FORMAT}")
        for table in TABLES:
            connection.execute(table)
        database = cls(connection, Head(FORMAT, generation, 0))
        database.head = database.head._replace(total=sum(map(database._put, records)))
        database._write_head(database.head)
        return database

    @classmethod
    def on_disk(cls, path: Path, head: Head) -> Self:
        """`head` is what an inspection of the file has found."""
        uri = f"{path.absolute().as_uri()}?mode=rw"
        # No waiting for a lock: the control cycle is waiting too.
        connection = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=0)
        connection.execute("PRAGMA synchronous = EXTRA")
        return cls(connection, head)

    def load(self) -> Contents:
        query = "SELECT place, section, key, CAST(value AS BLOB) FROM records ORDER BY place"
        return contents_of(self._connection.execute(query))

    def save(self, changes: Changes, generation: int | None = None) -> None:
        try:
            self._connection.execute("BEGIN IMMEDIATE")
            growth = sum(self._change(*address, value) for address, value in changes.items())
            head = Head(FORMAT, generation or self.head.generation + 1, self.head.total + growth)
            self._write_head(head)
            self._connection.execute("COMMIT")
        except (sqlite3.Error, UnicodeError, MemoryError) as error:  # as damage may show itself
            with suppress(sqlite3.Error):
                self._connection.rollback()
            raise StoreError(str(error)) from None
        self.head = head

    def take_notices(self) -> list[Notice]:
        return []

    def image(self) -> bytes:
        """The database as the bytes of a file."""
        return self._connection.serialize()

    def close(self) -> None:
        self._connection.close()

    def _change(self, section: str, key: str | None, value: bytes | None) -> int:
        """Return what it adds to the total."""
        execute = self._connection.execute
        where = "FROM records WHERE section = ?" + ("" if key is None else " AND key = ?")
        address = (section,) if key is None else (section, key)
        place, old = execute(f"SELECT max(place), total(checksum) {where}", address).fetchone()
        if key is None or value is None:
            execute(f"DELETE {where}", address)
            return -int(old)
        if place is None:
            (place,) = execute("SELECT ifnull(max(place), 0) + 1 FROM records").fetchone()
        return self._put(Record(place, section, key, value)) - int(old)

    def _put(self, record: Record) -> int:
        checksum = record.checksum
        self._connection.execute(
            "REPLACE INTO records VALUES (?, ?, ?, CAST(? AS TEXT), ?)", (*record, checksum)
        )
        return checksum

    def _write_head(self, head: Head) -> None:
        self._connection.execute(
            "REPLACE INTO head (rowid, format, generation, total, checksum) VALUES (1, ?, ?, ?, ?)",
            (*head, head.checksum),
        )
