"""GNSS: corrects the orbit and the clock, and says when the receiver is worth its power."""

import math

from bus.messages import GnssFix
from config.profile import Gnss
from gnc.orbit import Orbit
from gnc.vectors import norm, sub
from onboard.health import Health
from onboard.mission import Mission
from onboard.outbox import Outbox
from onboard.timekeeper import Timekeeper

_REFRESH_S = 6 * 3600.0  # The elements' error grows by some 250 m in this time.
_FIXES_PER_REFRESH = 10
_REPLAN_BEYOND_S = 2.0


class Positioning:
    def __init__(
        self, spec: Gnss | None, mission: Mission, time: Timekeeper, outbox: Outbox
    ) -> None:
        self._spec = spec
        self._mission = mission
        self._time = time
        self._outbox = outbox
        self._orbit: Orbit | None = None
        self._last_fix_s = -math.inf
        self._fixes = 0

    @property
    def due(self) -> bool:
        stale = self._time.now.steady_s - self._last_fix_s > _REFRESH_S
        return stale or self._fixes < _FIXES_PER_REFRESH or self._orbit is not self._mission.orbit

    def update(self, orbit: Orbit, fix: GnssFix | None, health: Health) -> None:
        if self._spec is None or fix is None or (solution := fix.solution) is None:
            return
        steady_s = self._time.now.steady_s
        if orbit is not self._orbit or steady_s - self._last_fix_s > _REFRESH_S:
            self._fixes = 0
        before = orbit.at(solution.utc_s)
        clock_error_s = self._time.synchronise(fix.time_s, solution.utc_s)
        orbit.correct(solution.utc_s, solution.position_itrs_m, self._spec.position_noise_m)
        if not self._fixes:
            moved_m = norm(sub(orbit.at(solution.utc_s).position_gcrs_m, before.position_gcrs_m))
            self._outbox.event(
                "gnss_fix",
                f"the orbit was {moved_m / 1e3:.2f} km off, and the clock {clock_error_s:+.3f} s",
            )
            if abs(clock_error_s) + moved_m / norm(before.velocity_gcrs_m_s) > _REPLAN_BEYOND_S:
                self._mission.replan("GNSS has corrected the orbit and the clock")
        self._orbit, self._last_fix_s = orbit, steady_s
        self._fixes += 1
