"""Nadir: look down, or at the idle offset, while the coils look after the momentum.

A spacecraft with a bias cruises on its pitch wheel once the coils have brought the bias onto the
orbit normal. Until then its other wheels hold the difference. Before they are switched off, the
body is turned onto the momentum, so that they stop empty and leave no nutation.
"""

import math
from enum import Enum, auto

from gnc import nutation
from gnc.pointing import Reference
from gnc.quaternions import from_rotation_vector, multiply, shortest_arc
from gnc.vectors import Z
from modes import routes
from modes.cruise import Cruise, cruise_period_s, pitch_error_rad
from modes.demand import FAST_PERIOD_S, STEADY_PERIOD_S, Coils, Demand, Track
from modes.phase import Exit, Held, Phase, Trigger
from modes.sensing import GYROS, sensors_for
from modes.situation import Activity, Situation

IDLE_SIGMA_RAD = math.radians(0.04)

_CRUISE_BELOW_RAD = math.radians(0.15)
_HOLD_ABOVE_RAD = math.radians(0.3)
_EMPTY_RAD = math.radians(0.025)
_EMPTYING_S = 60.0


class _Stage(Enum):
    HOLD = auto()
    EMPTY_WHEELS = auto()
    CRUISE = auto()


class Nadir(Phase):
    def __init__(self, now: Situation) -> None:
        super().__init__(now)
        self._pointing = now.goal.pointing
        self._stage = _Stage.HOLD
        self._emptied, self._emptied_enough = Held(2.0), Held(_EMPTYING_S)
        self._bias_lost = Held(60.0)
        self._cruise = Cruise()

    def exit(self, now: Situation) -> Exit | None:
        if leave := routes.leave_attitude(now):
            return leave
        goal = now.goal
        if now.can_slew and (goal.activity is Activity.IMAGE or routes.moved(self._pointing, now)):
            return Exit(Trigger.TURN, goal.reason)
        if goal.activity is Activity.SLEEP and self._stage is _Stage.CRUISE:
            return Exit(Trigger.SLEEP, goal.reason)
        if self._bias_lost(now.can_slew and routes.lacks_bias(now), now.steady_s):
            return routes.rest(now, "the bias has strayed")
        return None

    def demand(self, now: Situation) -> Demand:
        self._stage = self._next_stage(now)
        sensors = sensors_for(now, IDLE_SIGMA_RAD)
        if self._stage is _Stage.CRUISE:
            error_rad = pitch_error_rad(Z, now.estimate.in_body(now.here.nadir_gcrs))
            error_rad = math.remainder(error_rad + self._pointing.pitch_rad, math.tau)
            steering = self._cruise.steering(now, error_rad, -now.here.orbit_rate_rad_s)
            return Demand(cruise_period_s(now, steering, sensors), steering, Coils.STEER, sensors)
        reference = self._pointing.reference(now.here)
        if self._stage is _Stage.HOLD:
            return Demand(STEADY_PERIOD_S, Track(reference), Coils.STEER, GYROS | sensors)
        tilt_rad = shortest_arc(now.here.anti_normal_gcrs, now.estimate.momentum_gcrs_nms)
        q_on_bias = multiply(from_rotation_vector(tilt_rad), reference.q_gcrs_from_body)
        on_bias = Track(Reference(q_on_bias, reference.rate_body_rad_s))
        return Demand(FAST_PERIOD_S, on_bias, Coils.TRIM, GYROS | sensors)

    def _next_stage(self, now: Situation) -> _Stage:
        if now.craft.bias_wheel not in now.usable:
            return _Stage.HOLD
        tilted = self._pointing.roll_rad or self._pointing.yaw_rad
        if now.pitch_only and not (tilted and now.can_slew):
            return _Stage.CRUISE
        # Knowledge that is too poor to steer the bias by is too poor to hold three axes by.
        allowed_rad = _CRUISE_BELOW_RAD if self._stage is _Stage.HOLD else _HOLD_ABOVE_RAD
        allowed_rad += now.estimate.attitude_sigma_rad * (self._stage is not _Stage.HOLD)
        sleepy = now.goal.activity is Activity.SLEEP
        if tilted or (routes.bias_error_rad(now) > allowed_rad and not sleepy):
            return _Stage.HOLD
        if self._stage is _Stage.CRUISE:
            return _Stage.CRUISE
        emptying = self._stage is _Stage.EMPTY_WHEELS
        empty = emptying and nutation.amplitude_rad(now.estimate) < _EMPTY_RAD
        done = self._emptied(empty, now.steady_s) | self._emptied_enough(emptying, now.steady_s)
        return _Stage.CRUISE if done else _Stage.EMPTY_WHEELS
