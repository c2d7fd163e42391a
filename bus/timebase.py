"""Real time: the host's clocks, or the spacecraft's clock as its reports give it."""

import time
from collections import deque
from collections.abc import Callable

from bus.cycle import Instant
from bus.messages import ClockReport

_REPORTS_REMEMBERED = 16
_LONGEST_DELAY_S = 1.0  # a report that seems later than this shows a clock that was set back


class Timebase:
    """Delivery only ever delays a report, so of the recent ones the promptest is believed."""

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
        if report.rate != self.rate or lateness_s > _LONGEST_DELAY_S:
            self._offsets_s.clear()
            self.rate, self._rate_since_s, self._steady_then_s = report.rate, monotonic_s, steady_s
        self._offsets_s.append(offset_s)

    def _steady_s(self, monotonic_s: float) -> float:
        return self._steady_then_s + self.rate * (monotonic_s - self._rate_since_s)
