"""Recorded messages sorted into the flight core's cycles, and how a replayed cycle differs."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import msgspec
from msgspec import Struct

from bus.in_process import canonical_order
from bus.messages import Event, Message, Sensor, Telecommand, Tick, TickDone

_SENT_KINDS = ("actuator", "event", "reply", "status")
# These are the service's, and not the core's.
_GUARDS_EVENTS = ("bus_refused", "counter_damaged", "counter_unsaved", "output_failed")
_MAX_LOOSE = 100_000  # More than any cycle has: a recording with no ticks must not fill memory.
_Fields = dict[str, Any]


@dataclass
class RecordedCycle:
    """`strays` are other senders' telecommands, which a simulator's tick does not count."""

    tick: Tick
    heard: list[Message]
    strays: list[Message]
    sent: list[Message] = field(default_factory=list)
    done: TickDone | None = None

    @property
    def sent_by_core(self) -> list[Message]:
        return [m for m in self.sent if not (isinstance(m, Event) and m.event in _GUARDS_EVENTS)]


class CycleSorter:
    """A service records in the core's own order.

    A simulator records as the broker delivers: its telecommands may follow their tick, and the
    core's messages their `TickDone`.
    """

    def __init__(self, *, in_order: bool) -> None:
        self._in_order = in_order
        self._loose: deque[Message] = deque(maxlen=_MAX_LOOSE)
        self.open: deque[RecordedCycle] = deque()

    def take(self, message: Message) -> Iterator[RecordedCycle]:
        """Yield the cycles that this message completes."""
        if isinstance(message, Tick):
            self._begin(message)
        elif isinstance(message, Sensor | Telecommand):
            late = isinstance(message, Telecommand) and not self._in_order
            cycle = self._stamped(message) if late else None
            (cycle.heard if cycle else self._loose).append(message)
        elif isinstance(message, TickDone) and self.open:
            self.open[-1].done = message
        elif message.kind in _SENT_KINDS and self.open:
            self.open[-1].sent.append(message)
        while self.open and _is_whole(self.open[0]):
            cycle = self.open.popleft()
            if not self._in_order:
                cycle.heard.sort(key=canonical_order)
            yield cycle

    @property
    def is_stuck(self) -> bool:
        """A cycle has lost messages, and will never be whole."""
        return len(self.open) > 100

    def _begin(self, tick: Tick) -> None:
        cycle = RecordedCycle(tick, [], [])
        for message in self._loose:
            is_counted = self._in_order or isinstance(message, Sensor)
            is_counted = is_counted or message.time_s == tick.time_s
            (cycle.heard if is_counted else cycle.strays).append(message)
        self._loose.clear()
        self.open.append(cycle)

    def _stamped(self, message: Message) -> RecordedCycle | None:
        return next((c for c in self.open if c.tick.time_s == message.time_s), None)


def _is_whole(cycle: RecordedCycle) -> bool:
    return (
        cycle.done is not None
        and len(cycle.heard) >= cycle.tick.messages
        and len(cycle.sent) >= cycle.done.messages
    )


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
    if before == after:
        return []
    found = []
    for topic in sorted(before.keys() | after.keys()):
        for old, new in zip_longest(map(_fields, before[topic]), map(_fields, after[topic])):
            if old is None or new is None:
                found.append(Difference(topic, (), old, new))
            elif names := [n for n in old | new if not _agree(old.get(n), new.get(n), tolerance)]:
                found.append(Difference(topic, tuple(names), old, new))
    return found


def _by_topic(messages: Iterable[Message]) -> defaultdict[str, list[Message]]:
    topics = defaultdict(list)
    for message in messages:
        message.seq = 0
        topics[f"{message.kind}/{message.device}"].append(message)
    return topics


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
