"""Spin-up: the wheels hold nadir while the coils build the bias along the negative orbit normal.

Holding nadir keeps the trackers on the sky and the panels on the Sun, and whatever momentum the
coils give about the normal lands in the pitch wheel.
"""

import math

from modes import routes
from modes.demand import STEADY_PERIOD_S, Coils, Demand, Track
from modes.phase import Exit, Held, Phase, Trigger
from modes.sensing import GYROS, sensors_for
from modes.situation import Activity, Situation

_SIGMA_RAD = math.radians(0.15)
_ALIGNED_RAD = math.radians(5)


class SpinUp(Phase):
    timeout_s = 86400.0

    def __init__(self, now: Situation) -> None:
        super().__init__(now)
        self._pointing = now.goal.pointing
        self._built = Held(30.0)

    def exit(self, now: Situation) -> Exit | None:
        if leave := routes.leave_attitude(now):
            return leave
        if not now.can_slew:
            return Exit(Trigger.CRUISE, "too few wheels are left to hold nadir on three axes")
        if now.goal.activity is Activity.IMAGE or routes.moved(self._pointing, now):
            return Exit(Trigger.TURN, now.goal.reason)
        bias_nms, error_rad = routes.bias_along_normal_nms(now), routes.bias_error_rad(now)
        enough_nms = (now.craft.min_bias_nms + now.craft.bias_nms) / 2
        if not self._built(bias_nms > enough_nms and error_rad < _ALIGNED_RAD, now.steady_s):
            return None
        return Exit(
            Trigger.CRUISE,
            f"the bias is at {bias_nms / now.craft.bias_nms:.0%}, "
            f"{math.degrees(error_rad):.1f} deg from the orbit normal",
        )

    def demand(self, now: Situation) -> Demand:
        nadir = Track(self._pointing.reference(now.here))
        return Demand(STEADY_PERIOD_S, nadir, Coils.STEER, GYROS | sensors_for(now, _SIGMA_RAD))
