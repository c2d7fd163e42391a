"""Observation: hold the picture's offset from nadir, on the gyros where the trackers are blind."""

from modes import routes
from modes.demand import FAST_PERIOD_S, Coils, Demand, Track
from modes.phase import Exit, Phase, Trigger
from modes.sensing import GYROS, sensors_for
from modes.situation import Activity, Situation
from modes.slew import PICTURE_SIGMA


class Observation(Phase):
    timeout_s = 3600.0  # longer than any daylight pass

    def __init__(self, now: Situation) -> None:
        super().__init__(now)
        self._pointing = now.goal.pointing

    def exit(self, now: Situation) -> Exit | None:
        if leave := routes.leave_attitude(now):
            return leave
        if not now.can_slew:
            return Exit(Trigger.CRUISE, "too few wheels are left to hold an offset")
        if now.goal.activity is not Activity.IMAGE or routes.moved(
            self._pointing, now.goal.pointing
        ):
            return Exit(Trigger.TURN, now.goal.reason)
        return None

    def demand(self, now: Situation) -> Demand:
        self._pointing = now.goal.pointing
        sensors = GYROS | sensors_for(now, PICTURE_SIGMA * now.craft.pointing_need_rad)
        return Demand(FAST_PERIOD_S, Track(self._pointing.reference(now.here)), Coils.TRIM, sensors)
