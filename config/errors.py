"""What a reader tells the user: the one error that bad input raises, and notices on the rest."""

import difflib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

_MAX_QUOTED_CHARACTERS = 60
_MAX_LISTED = 20
Notify = Callable[[str], None]

_MAX_PLACES = 5
_MAX_IGNORED = 100


class InputError(ValueError):
    """A user's file, flag or address is wrong. The text names the source, place and cause."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a line, a key) before the message of an InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quoted(value: object) -> str:
    """A user's value, short and on one line."""
    text = repr(value)
    return text if len(text) <= _MAX_QUOTED_CHARACTERS else f"{text[:_MAX_QUOTED_CHARACTERS]}..."


def offer(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest choice, if any is near, and all."""
    by_folded = {choice.casefold(): choice for choice in choices}
    names = list(by_folded.values())
    listed = ", ".join(names[:_MAX_LISTED])
    if len(names) > _MAX_LISTED:
        listed += f" and {len(names) - _MAX_LISTED} more"
    nearest = difflib.get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=0.55)
    if nearest:
        return f"did you mean {by_folded[nearest[0]]!r}? The choices are {listed}"
    return f"the choices are {listed}"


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
