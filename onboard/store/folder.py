"""The store in a state folder: two copies, saved one after the other, so that one is whole."""

import fcntl
import math
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from config.errors import InputError
from onboard.store import records
from onboard.store.database import Database, contents_of
from onboard.store.inspection import Inspection, inspect
from onboard.store.interface import Changes, Contents, Notice, StoreError, merge
from onboard.store.recovery import State, last_good_state, require_known_format, rewrite
from onboard.store.seal import write_seal

FILE_NAMES = ("store-a.sqlite", "store-b.sqlite")

_SEALED_IN_FLIGHT_BYTES = 2**20  # A larger file would slow each save, and is sealed on closing.


@dataclass
class _Copy:
    path: Path
    database: Database
    backlog: Changes = field(default_factory=dict)  # what the other copy has, and this one lacks


class FolderStore:
    """A save counts once either copy has it. A copy that failed catches up with a later one."""

    def __init__(self, inspections: list[Inspection], state: State) -> None:
        self._contents = contents_of(state.records)
        self._generation = state.head.generation
        self._copies: list[_Copy] = []
        self._notices: list[Notice] = []
        self._failure = ""
        is_new = not any(found.exists for found in inspections)
        # The copy that the state came from is touched last.
        for found in sorted(inspections, key=lambda found: (found.complete, found.generation)):
            self._adopt(found, state, is_new)
        self._copies.sort(key=lambda copy: copy.path)
        if is_new and not self._copies:
            raise StoreError(self._failure)

    def load(self) -> Contents:
        contents, self._contents = self._contents, {}
        return contents

    def save(self, changes: Changes) -> None:
        failed: list[tuple[_Copy, Changes]] = []
        for copy in self._copies:
            due = dict(copy.backlog)
            merge(due, changes)
            try:
                copy.database.save(due, self._generation + 1)
            except StoreError as error:
                self._failure = str(error)
                failed.append((copy, due))
            else:
                copy.backlog = {}
                write_seal(copy.path, self._generation + 1, _SEALED_IN_FLIGHT_BYTES)
        if len(failed) == len(self._copies):
            raise StoreError(self._failure)
        self._generation += 1
        for copy, due in failed:
            if not copy.backlog:
                self._note_failure(copy.path)
            copy.backlog = due

    def take_notices(self) -> list[Notice]:
        notices, self._notices = self._notices, []
        return notices

    def close(self) -> None:
        for copy in self._copies:
            copy.database.close()
            write_seal(copy.path, copy.database.head.generation, math.inf)

    def _adopt(self, found: Inspection, state: State, is_new: bool) -> None:
        path, aside = found.path, None
        if found.head != state.head and found.generation >= state.head.generation:
            found.damage = found.damage or "it disagreed with the other copy"
        flaw = found.damage or (found.head != state.head and "it lacked the last save")
        try:
            if flaw:
                aside = rewrite(found, state)
            self._copies.append(_Copy(path, Database.on_disk(path, state.head)))
        except (OSError, sqlite3.Error) as error:
            self._failure = getattr(error, "strerror", None) or str(error)
            self._note_failure(path)
        if flaw and not is_new:
            kept = f", and is kept as {aside.name}" if aside else ""
            reason = f"{path.name}: {flaw}{kept}; {state.origin}"
            self._notices.append(Notice("store_damaged", reason))

    def _note_failure(self, path: Path) -> None:
        reason = f"{path.name} cannot be written: {self._failure}"
        self._notices.append(Notice("store_degraded", reason))


@contextmanager
def open_store(folder: Path, spacecraft: str) -> Iterator[FolderStore]:
    """Hold the folder against any other service. The lock ends with the process, however it ends.

    A store of a newer format, or of another spacecraft, raises `InputError` and is not touched.
    """
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, lock)
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            store = _open(folder, spacecraft)
        except BlockingIOError:
            raise InputError(f"{folder}: another flight service keeps its state there") from None
        except (OSError, StoreError) as error:
            why = getattr(error, "strerror", None) or error
            raise InputError(f"{folder}: cannot keep the state there: {why}") from None
        stack.callback(store.close)
        yield store


def _open(folder: Path, spacecraft: str) -> FolderStore:
    inspections = [inspect(folder / name) for name in FILE_NAMES]
    require_known_format(inspections)
    state = last_good_state(inspections)
    owner = next((r.value for r in state.records if (r.section, r.key) == records.SPACECRAFT), None)
    if owner not in (None, records.encode(spacecraft)):
        raise InputError(
            f"{folder}: the store is that of {owner.decode(errors='replace')}, not of "
            f'"{spacecraft}"; give each spacecraft a folder of its own'
        )
    return FolderStore(inspections, state)
