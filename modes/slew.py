"""Slew: a shaped turn onto the next picture's attitude, or back to nadir."""

import math

from gnc.quaternions import turn_between
from gnc.slew import Slew
from gnc.vectors import norm
from modes import routes
from modes.demand import FAST_PERIOD_S, Coils, Demand, Track
from modes.phase import Exit, Held, Phase, Trigger
from modes.sensing import GYROS, sensors_for
from modes.situation import Activity, Situation

# For a picture, a tracker is on whenever it can sharpen the attitude below this share of the need.
PICTURE_SIGMA = 0.05

_ARRIVED = 0.5  # of the camera's need
_OVERRUN_S = 120.0


class Slewing(Phase):
    def __init__(self, now: Situation) -> None:
        super().__init__(now)
        self._pointing = now.goal.aim
        self._slew = Slew(now.wheels, now.estimate, now.here, self._pointing)
        self._arrived = Held(1.0)
        self.timeout_s = self._slew.duration_s + _OVERRUN_S

    def exit(self, now: Situation) -> Exit | None:
        if leave := routes.leave_attitude(now):
            return leave
        if not now.can_slew:
            return Exit(Trigger.CRUISE, "too few wheels are left to slew")
        if routes.moved(self._pointing, now):
            return Exit(Trigger.TURN, now.goal.reason)
        elapsed_s = now.steady_s - self.entered_s
        q_goal = now.goal.aim.attitude(now.here)
        error_rad = norm(turn_between(now.estimate.q_gcrs_from_body, q_goal))
        there = elapsed_s >= self._slew.duration_s
        if not self._arrived(
            there and error_rad < _ARRIVED * now.craft.pointing_need_rad, now.steady_s
        ):
            return None
        reason = f"turned {math.degrees(self._slew.size_rad):.1f} deg in {elapsed_s:.0f} s"
        if now.goal.activity is Activity.IMAGE:
            return Exit(Trigger.OBSERVE, reason)
        return routes.rest(now, reason)

    def demand(self, now: Situation) -> Demand:
        self._slew.pointing = now.goal.aim
        reference = self._slew.reference(now.here, now.steady_s - self.entered_s, FAST_PERIOD_S)
        sensors = GYROS | sensors_for(now, PICTURE_SIGMA * now.craft.pointing_need_rad)
        return Demand(FAST_PERIOD_S, Track(reference), Coils.TRIM, sensors)
