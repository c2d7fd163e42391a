"""The one error that bad input raises, and the pieces that its messages share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MAX_QUOTED_CHARACTERS = 60
_MAX_LISTED = 20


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
