"""The core's side of a store: what must be saved before it is done, and what has happened."""

import math
from collections.abc import Iterator
from typing import Any

import msgspec

from onboard.outbox import Outbox
from onboard.store import records
from onboard.store.interface import Changes, Store, StoreError, merge

_RETRY_S = 10.0
_MOST_UNREADABLE_NAMED = 20


class Ledger:
    def __init__(self, store: Store, spacecraft: str, outbox: Outbox) -> None:
        self._store = store
        self._outbox = outbox
        self._found = store.load()
        self._unreadable: list[str] = []
        self._unsaved: Changes = {}
        self._riders: Changes = {records.SPACECRAFT: records.encode(spacecraft)}  # worth no save
        self._failing = False
        self._retry_steady_s = -math.inf
        self.restarted = bool(self._found)

    def section(self, section: str, shape: Any) -> Iterator[tuple[str, Any]]:
        """Hand over the records that were found at the start, each as a `shape`."""
        decode = msgspec.json.Decoder(shape).decode
        for key, value in self._found.pop(section, {}).items():
            try:
                yield key, decode(value)
            except msgspec.DecodeError as error:
                self.pass_over(section, key, error)

    def record(self, address: tuple[str, str], shape: Any) -> Any:
        section, key = address
        try:
            value = self._found.get(section, {}).get(key)
            return None if value is None else msgspec.json.decode(value, type=shape)
        except msgspec.DecodeError as error:
            self.pass_over(section, key, error)
            return None

    def pass_over(self, section: str, key: str, why: object) -> None:
        """A record that cannot be used stays in the store, and is reported."""
        if len(self._unreadable) < _MOST_UNREADABLE_NAMED:
            self._unreadable.append(f"{key!r} in {section} is not used: {why}")

    def commit(self, changes: Changes) -> None:
        """Save them now, with all that was noted; or raise `StoreError`, and forget them."""
        due = self._riders | self._unsaved
        merge(due, changes)
        try:
            self._store.save(due)
        except Exception as error:  # Whatever a store raises, control must go on.
            reason = f"the store cannot be written: {error}"
            if not self._failing:
                self._outbox.event("store_failed", reason)
            self._failing = True
            raise StoreError(reason) from None
        if self._failing:
            self._outbox.event("store_recovered", "the store can be written again")
        self._riders, self._unsaved, self._failing = {}, {}, False

    def note(self, changes: Changes) -> None:
        """These have happened. They are saved by the cycle's end, or as soon as they can be."""
        merge(self._unsaved, changes)

    def forget(self, address: tuple[str, str]) -> None:
        """Delete a record that was written once, along with the next save.

        One that was never saved leaves no trace, so that a store that fails cannot fill the memory.
        """
        if self._unsaved.pop(address, None) is None:
            self._riders[address] = None

    def end_cycle(self, steady_s: float) -> None:
        if self._unsaved and (not self._failing or steady_s >= self._retry_steady_s):
            try:
                self.commit({})
            except StoreError:
                self._retry_steady_s = steady_s + _RETRY_S
        for event, reason in self._store.take_notices():
            self._outbox.event(event, reason)
        while self._unreadable:
            self._outbox.event("store_record_unused", self._unreadable.pop(0))
