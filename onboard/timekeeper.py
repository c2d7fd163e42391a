"""Three time scales: steady time for durations, the clock for stamps, and UTC for the plan."""

from bus.cycle import Instant

_STEP_S = 0.5  # A clock that moves this far against steady time has been set, and not drifted.


class Timekeeper:
    def __init__(self) -> None:
        self.now = Instant(0.0, 0.0)
        self._started = False
        self._utc_minus_clock_s = 0.0

    @property
    def utc_s(self) -> float:
        return self.now.clock_s + self._utc_minus_clock_s

    def advance(self, now: Instant) -> float:
        """Begin a cycle, and return how far the clock has been stepped since the last."""
        step_s = (now.clock_s - self.now.clock_s) - (now.steady_s - self.now.steady_s)
        stepped = self._started and abs(step_s) > _STEP_S
        self.now, self._started = now, True
        if stepped:
            self._utc_minus_clock_s = 0.0
        return step_s if stepped else 0.0

    def synchronise(self, clock_s: float, utc_s: float) -> float:
        """Take in the true time of a clock reading, and return how far that moves UTC."""
        moved_s = utc_s - clock_s - self._utc_minus_clock_s
        self._utc_minus_clock_s += moved_s
        return moved_s

    def steady_of_clock(self, clock_s: float) -> float:
        return self.now.steady_s + (clock_s - self.now.clock_s)

    def utc_of_steady(self, steady_s: float) -> float:
        return self.utc_s + (steady_s - self.now.steady_s)

    def clock_of_utc(self, utc_s: float) -> float:
        return utc_s - self._utc_minus_clock_s
