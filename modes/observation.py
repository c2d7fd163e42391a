"""Observation: follow the picture's attitude, on the gyros where the trackers are blind."""

from modes import routes
from modes.demand import FAST_PERIOD_S, Coils, Demand, ScriptStep, Track
from modes.phase import Exit, Phase, Trigger
from modes.sensing import GYROS, sensors_for
from modes.situation import Activity, Situation
from modes.slew import PICTURE_SIGMA


class Observation(Phase):
    timeout_s = 9000.0  # longer than an orbit, which an inertial hold may last

    def __init__(self, now: Situation) -> None:
        super().__init__(now)
        self._pointing = now.goal.aim
        self._scripted = False

    def exit(self, now: Situation) -> Exit | None:
        if leave := routes.leave_attitude(now):
            return leave
        if not now.can_slew:
            return Exit(Trigger.CRUISE, "too few wheels are left to hold an offset")
        ended = now.goal.activity is not Activity.IMAGE or (self._scripted and not _step(now))
        if ended or routes.moved(self._pointing, now):
            return Exit(Trigger.TURN, now.goal.reason)
        return None

    def demand(self, now: Situation) -> Demand:
        self._pointing, step = now.goal.aim, _step(now)
        self._scripted = step is not None
        sensors = GYROS | sensors_for(now, PICTURE_SIGMA * now.craft.pointing_need_rad)
        steering = step or Track(self._pointing.reference(now.here))
        return Demand(FAST_PERIOD_S, steering, Coils.TRIM, sensors)


def _step(now: Situation) -> ScriptStep | None:
    return next((s for s in reversed(now.goal.script) if s.utc_s <= now.here.utc_s), None)
