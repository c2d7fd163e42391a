"""Observation: follow the picture's attitude, on the gyros where the trackers are blind."""

from modes import routes
from modes.phase import GYROS, Exit, Phase, Trigger, sensors_for
from modes.slew import PICTURE_SIGMA
from modes.types import (
    FAST_PERIOD_S,
    Activity,
    Coils,
    Demand,
    ModeInputs,
    ModeTraits,
    ScriptStep,
    TrackReference,
)


class Observation(Phase):
    traits = ModeTraits(
        "observation",
        when_forced=Activity.IMAGE,
        awake=True,
        protective=False,
        seeks_stars=False,
        steers=True,
        takes_pictures=True,
        holds_picture=True,
        builds_bias=False,
        takes_orders=True,
    )
    timeout_s = 9000.0  # longer than an orbit, which an inertial hold may last

    def __init__(self, inputs: ModeInputs) -> None:
        super().__init__(inputs)
        self._pointing = inputs.goal.aim
        self._scripted = False

    def exit(self, inputs: ModeInputs) -> Exit | None:
        if leave := routes.leave_attitude(inputs):
            return leave
        if not inputs.can_slew:
            return Exit(Trigger.CRUISE, "too few wheels are left to hold an offset")
        ended = inputs.goal.activity is not Activity.IMAGE or (self._scripted and not _step(inputs))
        if ended or routes.moved(self._pointing, inputs):
            return Exit(Trigger.TURN, inputs.goal.reason)
        return None

    def demand(self, inputs: ModeInputs) -> Demand:
        self._pointing, step = inputs.goal.aim, _step(inputs)
        self._scripted = step is not None
        sensors = GYROS | sensors_for(inputs, PICTURE_SIGMA * inputs.craft.pointing_need_rad)
        steering = step or TrackReference(self._pointing.reference(inputs.orbit_state))
        return Demand(FAST_PERIOD_S, steering, Coils.TRIM, sensors)


def _step(inputs: ModeInputs) -> ScriptStep | None:
    return next(
        (s for s in reversed(inputs.goal.script) if s.utc_s <= inputs.orbit_state.utc_s), None
    )
