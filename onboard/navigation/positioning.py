"""Where the spacecraft is. GNSS corrects the orbit and the clock, when it is worth its power."""

import math
from typing import NamedTuple

from bus.messages import GnssFix
from config.elements import require_low_orbit
from config.errors import InputError
from config.profile import Gnss
from gnc.environment.ephemeris import OrbitLostError
from gnc.environment.orbit import Orbit
from gnc.maths.vectors import Vec, dot, norm, sub
from modes.types import Location
from onboard.mission.events import Events, MissionEvent, OrbitLost, PlanOutdated, PositionFixed
from onboard.mission.view import MissionView
from onboard.outbox import Outbox
from onboard.timekeeper import Timekeeper
from onboard.types import FaultReport, Symptom

_REFRESH_S = 6 * 3600.0  # The elements' error grows by some 250 m in this time.
_FIXES_PER_REFRESH = 10
_REPLAN_BEYOND_S = 2.0
_ASIDE_M = 2500.0
_ASIDE_M_PER_DAY = 300.0
_ALONG_M = (10e3, 5e3, 1e3)  # and for each day and day squared: some five times the usual drift
_UNWITNESSED_STEP_S = 1.5  # A leap second needs no witness.
_ROLLOVER_S = 1024 * 7 * 86400.0  # GPS counts its weeks in ten bits.


class _Residual(NamedTuple):
    """From the orbit to a fix. `aside_m` is across the track and in height."""

    along_m: float
    aside_m: float


def _residual(orbit: Orbit, utc_s: float, position_itrs_m: Vec) -> _Residual:
    try:
        expected, position_m = orbit.at(utc_s), orbit.gcrs_from_itrs(utc_s, position_itrs_m)
        ahead_rad = math.atan2(
            dot(position_m, expected.forward_gcrs), -dot(position_m, expected.nadir_gcrs)
        )
        there = orbit.at(utc_s + ahead_rad / expected.orbit_rate_rad_s)
    except OrbitLostError:
        return _Residual(math.inf, math.inf)
    up_m = norm(position_m) - norm(there.position_gcrs_m)
    aside_m = math.hypot(up_m, dot(position_m, there.anti_normal_gcrs))
    return _Residual(abs(ahead_rad) * norm(position_m), aside_m)


class Positioning:
    """The elements are the witness of both a fix's date and its position."""

    def __init__(self, spec: Gnss | None, time: Timekeeper, outbox: Outbox) -> None:
        self._spec = spec
        self._time = time
        self._outbox = outbox
        self._orbit: Orbit | None = None
        self._last_fix_s = -math.inf
        self._fixes = 0
        self._date_was_sound = True
        self._checked: tuple[Orbit, int] | None = None  # and the clock's jumps at that time
        self.faults: tuple[FaultReport, ...] = ()  # of the last update

    def locate(
        self, steady_s: float, orbit: Orbit | None
    ) -> tuple[Location | None, list[MissionEvent]]:
        if orbit is None:
            return None, []
        utc_s = self._time.utc_of_steady(steady_s)
        try:
            if self._checked != (orbit, self._time.jumps):
                require_low_orbit(orbit.elements, utc_s)
                self._checked = orbit, self._time.jumps
            return Location(orbit, orbit.at(utc_s)), []
        except (InputError, OrbitLostError) as error:
            return None, [OrbitLost(error)]

    def is_due(self, mission: MissionView) -> bool:
        orbit = mission.orbit or mission.lost_orbit
        stale = self._time.now.steady_s - self._last_fix_s > _REFRESH_S
        wanted = stale or self._fixes < _FIXES_PER_REFRESH or self._orbit is not orbit
        return orbit is not None and (wanted or self._time.unchecked)

    def update(self, fix: GnssFix | None, mission: MissionView) -> Events:
        """Elements that give no orbit at the clock's date can still show that clock to be wrong."""
        orbit, self.faults = mission.orbit or mission.lost_orbit, ()
        if not (self._spec and orbit and fix and (solution := fix.solution)):
            return
        steady_s, position_m = self._time.now.steady_s, solution.position_itrs_m
        if orbit is not self._orbit or steady_s - self._last_fix_s > _REFRESH_S:
            self._fixes = 0
        own_utc_s = self._time.utc_of_steady(self._time.steady_of_clock(fix.time_s))
        epoch_utc_s = orbit.elements.epoch_utc_s
        utc_s = solution.utc_s
        if abs(utc_s - own_utc_s) > _ROLLOVER_S / 2:
            utc_s -= _ROLLOVER_S * round((utc_s - epoch_utc_s) / _ROLLOVER_S)
        # The lesser of the two ages, so that neither a wrong date nor a wrong clock widens a gate.
        age_days = min(abs(utc_s - epoch_utc_s), abs(own_utc_s - epoch_utc_s)) / 86400
        most_aside_m = _ASIDE_M + _ASIDE_M_PER_DAY * age_days
        residual = _residual(orbit, utc_s, position_m)
        if abs(utc_s - own_utc_s) > _UNWITNESSED_STEP_S and (
            residual.aside_m > most_aside_m
            or residual.along_m > self._drift_m(mission.orbit, age_days)
        ):
            utc_s, residual = own_utc_s, _residual(orbit, own_utc_s, position_m)
        if orbit is mission.orbit and residual.aside_m > most_aside_m:
            detail = f"it is {residual.aside_m / 1e3:.1f} km off the path of the elements"
            self.faults = (FaultReport("gnss", Symptom.INCONSISTENT, detail),)
            return
        if residual.aside_m <= most_aside_m:
            self._tell_of_date(solution.utc_s - utc_s, refused=utc_s == own_utc_s)
            fixed = PositionFixed(utc_s, position_m, self._spec.position_noise_m)
            yield from self._correct(orbit, fix.time_s, fixed)
        self._time.unchecked = False
        self._orbit, self._last_fix_s = orbit, steady_s
        self._fixes += 1

    def _drift_m(self, orbit: Orbit | None, age_days: float) -> float:
        """How far along its track the spacecraft can be from where the orbit puts it."""
        if orbit and orbit is self._orbit:
            age_days = min(age_days, (self._time.now.steady_s - self._last_fix_s) / 86400)
        return sum(size_m * age_days**power for power, size_m in enumerate(_ALONG_M))

    def _tell_of_date(self, error_s: float, *, refused: bool) -> None:
        if error_s and self._date_was_sound:
            remedy = "the clock is kept" if refused else "its week number is corrected"
            reason = f"the receiver's date is {error_s:+.0f} s off by the elements; {remedy}"
            self._outbox.event("gnss_date_wrong", reason, device="gnss")
        self._date_was_sound = not error_s

    def _correct(self, orbit: Orbit, clock_s: float, fixed: PositionFixed) -> Events:
        before = orbit.at(utc_s := fixed.utc_s)
        clock_error_s = self._time.synchronise(clock_s, utc_s)
        yield fixed
        if not self._fixes:
            moved_m = norm(sub(orbit.at(utc_s).position_gcrs_m, before.position_gcrs_m))
            self._outbox.event(
                "gnss_fix",
                f"the orbit was {moved_m / 1e3:.2f} km off, and the clock {clock_error_s:+.3f} s",
            )
            if abs(clock_error_s) + moved_m / norm(before.velocity_gcrs_m_s) > _REPLAN_BEYOND_S:
                yield PlanOutdated("GNSS has corrected the orbit and the clock")
