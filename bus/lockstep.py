"""Lockstep over a broker: the simulator advances only when the cycle is acknowledged.

MQTT keeps order only within a topic, so a `Tick` or `TickDone` says how many messages carry its
stamp, and the receiver waits for that many and sorts them.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from bus.codec import Decoder
from bus.cycle import CycleResult, Instant
from bus.errors import LinkLostError
from bus.handshake import greet, id_in_use, is_greeting
from bus.in_process import canonical_order
from bus.link import Link
from bus.messages import Message, Telecommand, Tick, TickDone
from bus.timeouts import always, running_timeout

PEER_TIMEOUT_S = 60.0
_HELD_MESSAGES = 10_000

_Marker = TypeVar("_Marker", Tick, TickDone)


def earliest_time_s(inbox: Sequence[Message], time_s: float) -> float | None:
    """A tick's field of that name: the stamp of the oldest reading, if any is late."""
    late = (m.time_s for m in inbox if m.kind == "sensor" and m.time_s < time_s)
    return min(late, default=None)


def _in_cycle(message: Message, time_s: float, earliest_s: float | None) -> bool:
    if earliest_s is not None and message.kind == "sensor":
        return earliest_s <= message.time_s <= time_s
    return message.time_s == time_s


def _send_counted(
    link: Link, messages: Sequence[Message], time_s: float, earliest_s: float | None = None
) -> int:
    """Send, and count what the receiver will accept as part of this cycle."""
    decoded = map(Decoder(link.spacecraft).decode, link.send(messages))
    return sum(m is not None and _in_cycle(m, time_s, earliest_s) for m in decoded)


@dataclass
class _Collector:
    """Gathers the messages of the given kinds until a marker's count is met."""

    link: Link
    kinds: Sequence[str]
    peer: str
    timeout_s: float
    peer_runs: Callable[[], bool] = always
    held: list[Message] = field(default_factory=list)

    async def collect(
        self, marker_type: type[_Marker], cycle: int
    ) -> tuple[_Marker, list[Message], list[Message]]:
        """Return the marker, the messages with its stamp, and those with another."""
        try:
            async with running_timeout(self.timeout_s, self.peer_runs):
                return await self._collect(marker_type, cycle)
        except TimeoutError:
            raise LinkLostError(
                f"the {self.peer} of {self.link.spacecraft} did not complete cycle {cycle} "
                f"in {self.timeout_s:g} s; it or the broker has stopped answering"
            ) from None

    async def _collect(
        self, marker_type: type[_Marker], cycle: int
    ) -> tuple[_Marker, list[Message], list[Message]]:
        while True:
            marker = next((m for m in self.held if isinstance(m, marker_type)), None)
            if marker is not None:
                if marker.cycle != cycle:
                    raise id_in_use(self.link)
                wanted = [m for m in self.held if m.kind in self.kinds]
                stamps = marker.time_s, marker.earliest_time_s if isinstance(marker, Tick) else None
                stamped = [m for m in wanted if _in_cycle(m, *stamps)]
                if len(stamped) >= marker.messages:
                    self.held = []
                    others = [m for m in wanted if not _in_cycle(m, *stamps)]
                    return marker, sorted(stamped, key=canonical_order), others
            self.hold(await self.link.receive(None))

    def hold(self, messages: list[Message]) -> None:
        self.held += messages
        del self.held[:-_HELD_MESSAGES]


class LockstepClock:
    """The flight service's end. It waits for the first tick as long as it takes."""

    def __init__(self, link: Link, timeout_s: float = PEER_TIMEOUT_S) -> None:
        self._link = link
        self._collector = _Collector(link, ("sensor", "telecommand"), "simulator", timeout_s)
        self._tick: Tick | None = None

    def now(self) -> Instant:
        if self._tick is None:
            return Instant(0.0, time.time())
        return Instant(self._tick.steady_s, self._tick.time_s)

    async def next_cycle(self) -> tuple[Instant, list[Message]] | None:
        if self._tick is None:
            await self._answer_greetings()
        elif self._tick.last:
            return None
        cycle = 0 if self._tick is None else self._tick.cycle + 1
        self._tick, inbox, others = await self._collector.collect(Tick, cycle)
        return self.now(), inbox + [m for m in others if isinstance(m, Telecommand)]

    def finish_cycle(self, result: CycleResult) -> None:
        assert self._tick is not None
        time_s, cycle = self._tick.time_s, self._tick.cycle
        count = _send_counted(self._link, result.messages, time_s)
        done = TickDone(time_s=time_s, cycle=cycle, messages=count, sleep_s=result.sleep_s)
        self._link.send([done])

    async def _answer_greetings(self) -> None:
        while not any(isinstance(message, Tick) for message in self._collector.held):
            messages = await self._link.receive(None)
            if any(is_greeting(message, "devices") for message in messages):
                greet(self._link, "flight", "lockstep")
            self._collector.hold(messages)


class LockstepDriver:
    """The simulator's end, for use once the flight service has been found.

    The time in which `peer_runs` is false does not count towards `timeout_s`.
    """

    def __init__(
        self, link: Link, timeout_s: float = PEER_TIMEOUT_S, peer_runs: Callable[[], bool] = always
    ) -> None:
        self._link = link
        kinds = ("actuator", "event", "reply", "status")
        self._collector = _Collector(link, kinds, "flight service", timeout_s, peer_runs)
        self._cycle = 0

    async def step(self, now: Instant, inbox: Sequence[Message], *, last: bool) -> CycleResult:
        """Have the flight service run one cycle."""
        earliest_s = earliest_time_s(inbox, now.clock_s)
        count = _send_counted(self._link, inbox, now.clock_s, earliest_s)
        tick = Tick(
            time_s=now.clock_s,
            steady_s=now.steady_s,
            cycle=self._cycle,
            messages=count,
            last=last,
            earliest_time_s=earliest_s,
        )
        self._link.send([tick])
        done, messages, _ = await self._collector.collect(TickDone, self._cycle)
        self._cycle += 1
        return CycleResult(messages, done.sleep_s)
