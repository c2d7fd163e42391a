"""Values that a campaign may draw: a constant, `{ min, max }` or `{ one_of }`, also in a list."""

import math
import random
from collections.abc import Callable, Iterator, Mapping
from typing import Any, get_type_hints

from config.errors import InputError, located, quoted

Spreads = Mapping[str, Any]
# Takes a key, and gives a number from 0 to 1 for each value that is to be drawn under it.
RandomSource = Callable[[str], Callable[[], float]]

_MOST_CHOICES = 100


def seeded(seed: int, purpose: str) -> RandomSource:
    """Each key has a stream of its own, so adding a key leaves the others' draws as they were."""
    return lambda key: random.Random(f"{seed}/{purpose}/{key}").random


def fixed(share: float) -> RandomSource:
    return lambda _key: lambda: share


def sweep() -> Iterator[RandomSource]:
    """Together these reach both ends of every range, and every choice."""
    return (fixed(step / _MOST_CHOICES) for step in range(_MOST_CHOICES + 1))


def draw_table(spreads: Spreads, record: type, random_source: RandomSource) -> dict[str, Any]:
    """A range gives whole numbers only where the field of `record` needs them."""
    kinds = get_type_hints(record)
    values = {}
    for key, spread in spreads.items():
        with located(key[:60]):
            values[key] = _draw(spread, random_source(key), whole=kinds.get(key) is int)
    return values


def _draw(spread: object, share: Callable[[], float], *, whole: bool) -> object:
    match spread:
        case list():
            return [_draw(part, share, whole=whole) for part in spread]
        case {"one_of": list() as choices, **rest} if not rest:
            if not 0 < len(choices) <= _MOST_CHOICES:
                raise InputError(f"one_of needs 1 to {_MOST_CHOICES} values")
            return choices[_index(len(choices), share())]
        case {"min": low, "max": high, **rest} if not rest:
            for end in (low, high):
                if type(end) not in ((int,) if whole else (int, float)) or not abs(end) < 1e15:
                    wanted = "whole numbers" if whole else "numbers"
                    raise InputError(f"min and max must be {wanted}, found {quoted(end)}")
            if low > high:
                raise InputError(f"min ({low:g}) is above max ({high:g})")
            if whole:
                return low + _index(high - low + 1, share())
            return float(min(low + (high - low) * share(), high))
        case dict():
            raise InputError(
                "expected a value, { min = 1, max = 2 } or { one_of = [1, 2] }, "
                f"found {quoted(spread)}"
            )
    return spread


def _index(count: int, share: float) -> int:
    return min(math.floor(share * count), count - 1)
