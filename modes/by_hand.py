"""Flight by hand: the ground drives the wheels, and a forced mode only names what it is doing."""

import math

from bus.messages import Mode
from gnc.vectors import Z
from modes.cruise import cruise_period_s, pitch_error_rad
from modes.demand import FAST_PERIOD_S, Coast, Demand, Pitch
from modes.nadir import IDLE_SIGMA_RAD
from modes.phase import Exit, Trigger
from modes.sensing import GYROS, sensors_for
from modes.situation import Goal, Situation

MODES: tuple[Mode, ...] = ("nadir", "observation")

_DRIVEN_PERIOD_S = 1.0  # The filter must follow a drive that closes its own loop.


def way_out(mode: Mode, goal: Goal) -> Exit | None:
    """No slew lies between the two modes, since the turn is the ground's to make."""
    if goal.forced == mode:
        return None
    return Exit(Trigger.CRUISE if goal.forced == "nadir" else Trigger.OBSERVE, goal.reason)


def demand(now: Situation, usual: Demand, *, keeps_pitch: bool, driven: bool) -> Demand:
    """What is left to the flight service: the attitude's estimate, and perhaps the pitch.

    `driven` says that a drive runs on its gyro.
    """
    pitch, period_s = None, _DRIVEN_PERIOD_S
    if keeps_pitch:
        error_rad = pitch_error_rad(Z, now.estimate.in_body(now.here.nadir_gcrs))
        error_rad = math.remainder(error_rad + now.goal.pointing.pitch_rad, math.tau)
        pitch = Pitch(error_rad, -now.here.orbit_rate_rad_s)
        period_s = period_s if driven else cruise_period_s(now, pitch, frozenset())
    sensors = sensors_for(now, IDLE_SIGMA_RAD)
    if now.goal.forced == "observation":
        period_s, sensors = FAST_PERIOD_S, sensors | GYROS
    return Demand(period_s, pitch or Coast(), usual.coils, sensors)
