"""One planned picture, from its timetable to its trigger."""

import math

from bus.messages import Mode
from gnc.access import refine_abeam
from gnc.estimate import Estimate
from gnc.orbit import Orbit, Surroundings
from gnc.pointing import Offset
from gnc.quaternions import turn_between
from onboard.lead_times import LeadTimes
from onboard.planning.plan import Shot

_REFINE_WITHIN_S = 600.0
_REFINE_EVERY_S = 2.0
_SLEW_MARGIN_S = 20.0  # covers a cruise cycle, and lets the gyros and wheels start
_LEAST_REST_S = 60.0  # A shorter stay at nadir is not worth the two slews.


class Attempt:
    def __init__(self, shot: Shot, orbit: Orbit, leads: LeadTimes, yaw_rad: float) -> None:
        self.shot = shot
        self.orbit = orbit
        self._leads = leads
        self.utc_s, self.pointing = shot.utc_s, Offset(shot.roll_rad, 0.0, yaw_rad)
        self._refined_utc_s = -math.inf
        self.committed = False
        self.picture_id: int | None = None

        self._stars_at_nadir = leads.sees_stars_at_nadir(orbit, shot.utc_s - _LEAST_REST_S)
        fix_utc_s = None if self._stars_at_nadir else leads.star_fix_start_utc_s(orbit, shot.utc_s)
        self._fix_utc_s = fix_utc_s or shot.utc_s - leads.star_fix_s
        self.wake_utc_s = leads.wake_utc_s(orbit, shot.utc_s, self._fix_utc_s)

    def refine(self, utc_s: float) -> None:
        """Follow the corrections that GNSS makes to the orbit, until the trigger is sent."""
        due = utc_s - self._refined_utc_s >= _REFINE_EVERY_S
        if due and self.picture_id is None and self.utc_s - utc_s < _REFINE_WITHIN_S:
            self.utc_s, roll_rad = refine_abeam(self.orbit, self.shot.place_itrs_m, self.utc_s)
            self.pointing, self._refined_utc_s = self.pointing._replace(roll_rad=roll_rad), utc_s

    def urgent(self, utc_s: float) -> bool:
        """Whether there is only just time to turn to the picture from any attitude."""
        return self.utc_s - utc_s < self._leads.agility.any_turn_s + _SLEW_MARGIN_S / 2

    def needs_star_fix(self, utc_s: float, last_fix_utc_s: float, mode: Mode) -> bool:
        if self._stars_at_nadir or not last_fix_utc_s < self.wake_utc_s <= utc_s:
            return False
        if last_fix_utc_s == -math.inf:
            return True
        # The gyros still carry an earlier fix, so a new one must not put the picture at risk.
        in_time = mode == "stt" or utc_s < self._fix_utc_s + _LEAST_REST_S
        return in_time and not self.committed and not self.urgent(utc_s)

    def slew_lead_s(self, mode: Mode, present: Offset) -> float:
        """How long before the picture to make for it, rather than for nadir."""
        leads = self._leads
        if mode == "stt":
            return leads.star_fix_s + _LEAST_REST_S
        onward_s = float(leads.agility.roll_s(self.pointing.roll_rad)) + _SLEW_MARGIN_S
        if mode == "observation" and present.yaw_rad == self.pointing.yaw_rad:
            return onward_s + float(leads.agility.roll_s(present.roll_rad)) + _LEAST_REST_S
        if mode == "spin_up" or present != self.pointing._replace(roll_rad=0.0):
            return onward_s + leads.agility.any_turn_s
        return onward_s

    def expected_error_rad(self, estimate: Estimate, here: Surroundings) -> float:
        """The control error across the camera, with the uncertainty of the attitude."""
        q_wanted = self.pointing.reference(here).q_gcrs_from_body
        x_rad, y_rad, _ = turn_between(estimate.q_gcrs_from_body, q_wanted)
        return math.hypot(x_rad, y_rad, estimate.pointing_sigma_rad)
