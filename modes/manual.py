"""Flight by hand: the ground drives the wheels, and a forced mode only names what it is doing."""

import math

from bus.messages import Mode
from gnc.maths.vectors import Z
from modes.cruise import cruise_period_s, pitch_error_rad
from modes.nadir import IDLE_SIGMA_RAD
from modes.phase import GYROS, Exit, Trigger, sensors_for
from modes.types import FAST_PERIOD_S, Coast, Demand, Goal, ModeInputs, Pitch

MODES: tuple[Mode, ...] = ("nadir", "observation")

_DRIVEN_PERIOD_S = 1.0  # The filter must follow a drive that closes its own loop.


def way_out(mode: Mode, goal: Goal) -> Exit | None:
    """No slew lies between the two modes, since the turn is the ground's to make."""
    if goal.forced == mode:
        return None
    return Exit(Trigger.CRUISE if goal.forced == "nadir" else Trigger.OBSERVE, goal.reason)


def demand(inputs: ModeInputs, usual: Demand, *, keeps_pitch: bool, driven: bool) -> Demand:
    """What is left to the flight service: the attitude's estimate, and perhaps the pitch.

    `driven` says that a drive runs on its gyro.
    """
    pitch, period_s = None, _DRIVEN_PERIOD_S
    if keeps_pitch:
        error_rad = pitch_error_rad(Z, inputs.estimate.in_body(inputs.orbit_state.nadir_gcrs))
        error_rad = math.remainder(error_rad + inputs.goal.pointing.pitch_rad, math.tau)
        pitch = Pitch(error_rad, -inputs.orbit_state.orbit_rate_rad_s)
        period_s = period_s if driven else cruise_period_s(inputs, pitch, frozenset())
    sensors = sensors_for(inputs, IDLE_SIGMA_RAD)
    if inputs.goal.forced == "observation":
        period_s, sensors = FAST_PERIOD_S, sensors | GYROS
    return Demand(period_s, pitch or Coast(), usual.coils, sensors)
