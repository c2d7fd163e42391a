"""Real time: a cycle when a burst of messages has ended, or when the core asked for one.

The time is that of the host's clocks, or of the spacecraft's clock as its reports give it.
"""

import math
import time
from collections import deque
from collections.abc import Callable

from bus.cycle import CycleResult, Instant
from bus.handshake import greet, is_greeting
from bus.link import Link
from bus.messages import ClockReport, Message, Sensor, Telecommand

_REPORTS_REMEMBERED = 16
_LONGEST_DELAY_S = 0.25  # of the host's time: a later report has been queued, or the clock set back
_STEADY_LAG_S = 1.0  # Reports that lag alike for this long are of a clock that was set back.
_QUIET_S = 0.002
_LONGEST_BURST_S = 0.02
# A simulator that is already there answers the first greeting with its time, well within this.
_FIRST_CYCLE_S = 0.5


class Timebase:
    """Delivery only ever delays a report, so of the recent ones the promptest is believed.

    After the service or the broker has stood still, old reports arrive in a heap. They never run
    backwards, and they catch up, which tells them from those of a clock that was set back.
    """

    def __init__(
        self,
        monotonic_s: Callable[[], float] = time.monotonic,
        host_utc_s: Callable[[], float] = time.time,
    ) -> None:
        self._monotonic_s = monotonic_s
        self._host_utc_s = host_utc_s
        self.rate = 1.0
        self._rate_since_s = monotonic_s()
        self._steady_then_s = 0.0
        self._offsets_s: deque[float] = deque(maxlen=_REPORTS_REMEMBERED)
        self._last_time_s = -math.inf
        self._lag: tuple[float, float] | None = None  # since when, and by how much

    def now(self) -> Instant:
        steady_s = self._steady_s(self._monotonic_s())
        if self._offsets_s:
            return Instant(steady_s, steady_s + max(self._offsets_s))
        return Instant(steady_s, self._host_utc_s())

    def follow(self, report: ClockReport) -> None:
        monotonic_s = self._monotonic_s()
        steady_s = self._steady_s(monotonic_s)
        offset_s = report.time_s - steady_s
        lateness_s = (max(self._offsets_s, default=offset_s) - offset_s) / self.rate
        ran_back, self._last_time_s = report.time_s < self._last_time_s, report.time_s
        late = lateness_s > _LONGEST_DELAY_S
        if report.rate != self.rate or (late and (ran_back or self._lags(monotonic_s, lateness_s))):
            self._offsets_s.clear()
            self.rate, self._rate_since_s, self._steady_then_s = report.rate, monotonic_s, steady_s
        elif late:
            return
        self._offsets_s.append(offset_s)
        self._lag = None

    def _lags(self, monotonic_s: float, lateness_s: float) -> bool:
        if self._lag is None or lateness_s < self._lag[1] - _LONGEST_DELAY_S:
            self._lag = monotonic_s, lateness_s
        return monotonic_s - self._lag[0] >= _STEADY_LAG_S

    def _steady_s(self, monotonic_s: float) -> float:
        return self._steady_then_s + self.rate * (monotonic_s - self._rate_since_s)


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
