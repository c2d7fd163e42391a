"""What the flight core asks of a store: JSON records, by section and key."""

from typing import NamedTuple, Protocol

Contents = dict[str, dict[str, bytes]]
"""Each section's records, in the order in which they were first saved."""

Changes = dict[tuple[str, str | None], bytes | None]
"""Applied in order. No value deletes the record, and no key deletes the whole section."""


class StoreError(Exception):
    """Nothing was saved. The text says why."""


class Notice(NamedTuple):
    event: str
    reason: str


class Store(Protocol):
    def load(self) -> Contents:
        """All that is stored. A core asks once, as it starts."""

    def save(self, changes: Changes) -> None:
        """Keep all of them before returning, or none and raise `StoreError`."""

    def take_notices(self) -> list[Notice]:
        """What has befallen the store since the last call."""


def merge(earlier: Changes, later: Changes) -> None:
    """Make `earlier` do the work of both."""
    for address, value in later.items():
        earlier.pop(address, None)
        earlier[address] = value
