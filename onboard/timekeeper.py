"""Three time scales: steady time for durations, the clock for stamps, and UTC for the plan."""

import math

from bus.cycle import Instant
from config.profile import Uncertainty

_STEP_S = 0.5  # A clock that moves this far against steady time has been set, and not drifted.
_VOUCH_S = 10.0  # GNSS that spoke this lately will speak again, and outranks a clock that is set.
_NOTABLE_JUMP_S = 2.0


class Timekeeper:
    def __init__(self) -> None:
        self.now = Instant(0.0, 0.0)
        self._started = False
        self._utc_minus_clock_s = 0.0
        self._synchronised_s = -math.inf
        self._jump_s = 0.0
        self.jumps = 0  # that have been taken
        self.unchecked = False  # The clock has been set, and GNSS has not been heard since.

    @property
    def utc_s(self) -> float:
        return self.now.clock_s + self._utc_minus_clock_s

    def advance(self, now: Instant) -> float:
        """Begin a cycle, and return how far the clock has been stepped since the last."""
        step_s = (now.clock_s - self.now.clock_s) - (now.steady_s - self.now.steady_s)
        stepped = self._started and abs(step_s) > _STEP_S
        self.now, self._started = now, True
        if stepped:
            self._utc_minus_clock_s -= step_s
            self.unchecked = True
        if self.unchecked and now.steady_s - self._synchronised_s > _VOUCH_S:
            self._jump_s -= self._utc_minus_clock_s
            self._utc_minus_clock_s = 0.0
        return step_s if stepped else 0.0

    def synchronise(self, clock_s: float, utc_s: float) -> float:
        """Take in the true time of a clock reading, and return how far that moves UTC."""
        moved_s = utc_s - clock_s - self._utc_minus_clock_s
        self._utc_minus_clock_s += moved_s
        self._jump_s += moved_s if abs(moved_s) > _NOTABLE_JUMP_S else 0.0
        self._synchronised_s, self.unchecked = self.now.steady_s, False
        return moved_s

    def sigma_s(self, prior: Uncertainty, ahead_s: float = 0.0) -> float:
        """How far off UTC may be, now or so much later."""
        if self.unchecked or self._synchronised_s == -math.inf:
            return prior.clock_s
        return prior.clock_drift_ppm * 1e-6 * (self.now.steady_s + ahead_s - self._synchronised_s)

    def take_jump_s(self) -> float:
        """How far UTC has jumped since the last call, small corrections aside."""
        jump_s, self._jump_s = self._jump_s, 0.0
        self.jumps += bool(jump_s)
        return jump_s

    def steady_of_clock(self, clock_s: float) -> float:
        return self.now.steady_s + (clock_s - self.now.clock_s)

    def utc_of_steady(self, steady_s: float) -> float:
        return self.utc_s + (steady_s - self.now.steady_s)

    def clock_of_utc(self, utc_s: float) -> float:
        return utc_s - self._utc_minus_clock_s
