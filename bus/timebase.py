"""Real time: the host's clocks, or the spacecraft's clock as its reports give it."""

import math
import time
from collections import deque
from collections.abc import Callable

from bus.cycle import Instant
from bus.messages import ClockReport

_REPORTS_REMEMBERED = 16
_LONGEST_DELAY_S = 0.25  # of the host's time: a later report has been queued, or the clock set back
_STEADY_LAG_S = 1.0  # Reports that lag alike for this long are of a clock that was set back.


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
