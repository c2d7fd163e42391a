"""Chooses the last good state from the copies of a store, and makes each copy hold it."""

import os
from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from config.errors import InputError
from onboard.store.database import FORMAT, Database, Head, Record
from onboard.store.inspection import Inspection, journal_of


class State(NamedTuple):
    """`origin` tells the ground where it came from."""

    head: Head
    records: list[Record]
    origin: str


def require_known_format(copies: Sequence[Inspection]) -> None:
    """One header that claims a newer format, over a sound head of this one, is a flipped byte."""
    present = [copy for copy in copies if copy.exists]
    for copy in present:
        version = max(copy.claimed_format, copy.head.format if copy.head else 0)
        belied = copy.head is not None and copy.head.format == FORMAT
        if version > FORMAT and (not belied or all(c.claimed_format == version for c in present)):
            raise InputError(
                f"{copy.path}: the store is of format {version}, and this version of Onboard reads "
                f"format {FORMAT}; it is left as it is"
            )


def last_good_state(copies: Sequence[Inspection]) -> State:
    if complete := [copy for copy in copies if copy.complete]:
        best = max(complete, key=lambda copy: (copy.generation, not copy.damage))
        assert best.head is not None
        return State(best.head, best.records, f"the last good state is from {best.path.name}")
    by_age = sorted(copies, key=lambda copy: copy.generation)
    pooled = {(r.section, r.key): r for copy in by_age for r in copy.records}
    records = sorted(pooled.values())
    newest = by_age[-1].head
    if newest and newest.total == sum(record.checksum for record in records):
        return State(newest, records, "the whole state was pieced together from both copies")
    records = [record._replace(place=place) for place, record in enumerate(records, 1)]
    head = Head(FORMAT, by_age[-1].generation + 1, sum(record.checksum for record in records))
    origin = f"no copy was whole: {len(records)} records were rescued, and others may be lost"
    return State(head, records, origin)


def rewrite(copy: Inspection, state: State) -> Path | None:
    """Return where the file was set aside, if it was damaged. It is safe to cut short."""
    path, aside = copy.path, None
    draft = path.with_suffix(".new")
    try:
        with (
            closing(Database.in_memory(state.records, state.head.generation)) as database,
            draft.open("wb") as file,
        ):
            file.write(database.image())
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        with suppress(OSError):
            draft.unlink()
        raise
    if copy.damage:
        names = (path.with_suffix(f".damaged-{number}") for number in count(1))
        aside = next(name for name in names if not (name.exists() or journal_of(name).exists()))
        for old, new in ((path, aside), (journal_of(path), journal_of(aside))):
            with suppress(FileNotFoundError):
                old.rename(new)
    path.with_suffix(".seal").unlink(missing_ok=True)
    draft.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
    return aside if copy.exists else None
