"""Recorded messages, sorted into the cycles of the flight core that they belong to."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from bus.in_process import canonical_order
from bus.messages import Event, Message, Sensor, Telecommand, Tick, TickDone

_SENT_KINDS = ("actuator", "event", "reply", "status")
# These are the service's, and not the core's.
_GUARDS_EVENTS = ("bus_refused", "counter_damaged", "counter_unsaved", "output_failed")
_MAX_LOOSE = 100_000  # More than any cycle has: a recording with no ticks must not fill memory.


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
