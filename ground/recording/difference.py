"""Compare what a cycle sent with what it sends now."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any

import msgspec
from msgspec import Struct

from bus.messages import Message

_Fields = dict[str, Any]


class Difference(Struct, frozen=True):
    """A side is nil where it has no such message. `fields` differ, if both have one."""

    topic: str
    fields: tuple[str, ...]
    recorded: _Fields | None
    replayed: _Fields | None


def differences(
    recorded: Iterable[Message], replayed: Iterable[Message], tolerance: float
) -> list[Difference]:
    """Topic by topic, in order. `seq` is not compared: one extra message would shift them all."""
    before, after = _by_topic(recorded), _by_topic(replayed)
    return [] if before == after else list(_differences(before, after, tolerance))


def _by_topic(messages: Iterable[Message]) -> defaultdict[str, list[Message]]:
    topics = defaultdict(list)
    for message in messages:
        message.seq = 0
        topics[f"{message.kind}/{message.device}"].append(message)
    return topics


def _differences(
    before: defaultdict[str, list[Message]],
    after: defaultdict[str, list[Message]],
    tolerance: float,
) -> Iterator[Difference]:
    for topic in sorted(before.keys() | after.keys()):
        for old, new in zip_longest(map(_fields, before[topic]), map(_fields, after[topic])):
            if old is None or new is None:
                yield Difference(topic, (), old, new)
            elif names := [n for n in old | new if not _agree(old.get(n), new.get(n), tolerance)]:
                yield Difference(topic, tuple(names), old, new)


def _fields(message: Message) -> _Fields:
    fields: _Fields = msgspec.to_builtins(message)
    del fields["seq"]
    return fields


def _agree(old: object, new: object, tolerance: float) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return abs(old - new) <= tolerance
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        return all(_agree(old[key], new[key], tolerance) for key in old)
    if isinstance(old, list | tuple) and isinstance(new, list | tuple) and len(old) == len(new):
        return all(_agree(a, b, tolerance) for a, b in zip(old, new, strict=True))
    return old == new
