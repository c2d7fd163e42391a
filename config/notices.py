"""What a reader tells the user about a file that it accepts."""

from collections.abc import Callable, Iterator, Sequence

from config.errors import quoted

Notify = Callable[[str], None]

_MAX_PLACES = 5
_MAX_IGNORED = 100


def unheard(_notice: str) -> None:
    """The `Notify` of a caller that has no user."""


def first_few(items: Sequence[str], most: int = _MAX_PLACES) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


class Notices:
    """Gathers one notice for each cause, however many rows share it."""

    def __init__(self) -> None:
        self._places: dict[str, list[str]] = {}
        self._ignored: dict[str, None] = {}

    def add(self, cause: str, place: str = "") -> None:
        self._places.setdefault(cause, []).extend([place] if place else [])

    def ignore(self, heading: str) -> None:
        self._ignored[heading] = None

    def lines(self) -> Iterator[str]:
        if self._ignored:
            headings = first_few([*map(quoted, self._ignored)], _MAX_IGNORED)
            yield f"these fields are ignored: {headings}"
        for cause, places in self._places.items():
            yield f"{first_few(places)}: {cause}" if places else cause
