"""The real-time clock: a cycle when a burst of messages has ended, or when the core asked."""

import math
import time

from bus.cycle import CycleResult, Instant
from bus.handshake import greet, is_greeting
from bus.link import Link
from bus.messages import ClockReport, Message, Sensor, Telecommand
from bus.timebase import Timebase

_QUIET_S = 0.002
_LONGEST_BURST_S = 0.02
# A simulator that is already there answers the first greeting with its time, well within this.
_FIRST_CYCLE_S = 0.5


class RealTimeClock:
    """Cycles are at most `longest_wait_s` of the host's time apart, whatever the core asks."""

    def __init__(self, link: Link, longest_wait_s: float = math.inf) -> None:
        self._longest_wait_s = longest_wait_s
        self._latest_s = time.monotonic() + longest_wait_s
        self._link = link
        self._timebase = Timebase()
        self._wake_steady_s = _FIRST_CYCLE_S
        self._retained: dict[str, Message] = {}
        greet(link, "flight", "real")

    def now(self) -> Instant:
        return self._timebase.now()

    async def next_cycle(self) -> tuple[Instant, list[Message]]:
        inbox = await self._receive(self._sleep_left_s())
        while not inbox and (left_s := self._sleep_left_s()) > 0:
            inbox = await self._receive(left_s)
        burst_ends_s = time.monotonic() + _LONGEST_BURST_S
        more = inbox
        while more and time.monotonic() < burst_ends_s:
            more = await self._receive(_QUIET_S)
            inbox = inbox + more
        now = self.now()
        self._wake_steady_s = now.steady_s
        self._latest_s = time.monotonic() + self._longest_wait_s
        return now, inbox

    def finish_cycle(self, result: CycleResult) -> None:
        self._link.send(result.messages)
        self._wake_steady_s += result.sleep_s
        for message in result.messages:
            if message.retained:
                self._retained[message.device] = message

    def repeat_status(self) -> None:
        """For a newcomer, or a broker, that has missed it, or the description and the plan."""
        self._link.send(self._retained.values())

    def _sleep_left_s(self) -> float:
        asked_s = (self._wake_steady_s - self.now().steady_s) / self._timebase.rate
        return min(asked_s, self._latest_s - time.monotonic())

    async def _receive(self, timeout_s: float) -> list[Message]:
        """Deal with clock reports and greetings, and return what is for the core."""
        inbox: list[Message] = []
        for message in await self._link.receive(timeout_s):
            if isinstance(message, Sensor | Telecommand):
                inbox.append(message)
            elif isinstance(message, ClockReport):
                self._timebase.follow(message)
            elif is_greeting(message, "devices"):
                greet(self._link, "flight", "real")
                self.repeat_status()
        return inbox
