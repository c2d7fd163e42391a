"""GNSS: corrects the orbit and the clock, and says when the receiver is worth its power."""

import math

from bus.messages import GnssFix, GnssSolution
from config.profile import Gnss
from gnc.orbit import Orbit, Surroundings
from gnc.vectors import dot, norm, sub
from onboard.health.responses import Symptom
from onboard.health.supervisor import Health
from onboard.mission import Mission
from onboard.outbox import Outbox
from onboard.timekeeper import Timekeeper

_REFRESH_S = 6 * 3600.0  # The elements' error grows by some 250 m in this time.
_FIXES_PER_REFRESH = 10
_REPLAN_BEYOND_S = 2.0
_ASIDE_M = 2500.0
_ASIDE_M_PER_S = 300.0 / 86400  # of the elements' age


def _aside_m(orbit: Orbit, expected: Surroundings, solution: GnssSolution) -> float:
    """Across the track and in height. Along it, elements may be any distance off."""
    position_m = orbit.gcrs_from_itrs(solution.utc_s, solution.position_itrs_m)
    ahead_rad = math.atan2(
        dot(position_m, expected.forward_gcrs), -dot(position_m, expected.nadir_gcrs)
    )
    there = orbit.at(solution.utc_s + ahead_rad / expected.orbit_rate_rad_s)
    up_m = norm(position_m) - norm(there.position_gcrs_m)
    return math.hypot(up_m, dot(position_m, there.anti_normal_gcrs))


def _allowed_m(orbit: Orbit, utc_s: float) -> float:
    return _ASIDE_M + _ASIDE_M_PER_S * abs(utc_s - orbit.elements.epoch_utc_s)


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
        if (aside_m := _aside_m(orbit, before, solution)) > _allowed_m(orbit, solution.utc_s):
            detail = f"it is {aside_m / 1e3:.1f} km off the path of the elements"
            health.suspect("gnss", Symptom.INCONSISTENT, detail)
            return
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
