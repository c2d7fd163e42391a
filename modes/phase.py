"""What all phases share: their shape, a persistence timer, and the choice of sensors."""

import math
from abc import ABC, abstractmethod
from enum import StrEnum, auto
from typing import NamedTuple

from config.profile import GYRO_NAMES
from gnc.guidance.pointing import Pointing
from gnc.guidance.star_visibility import clearance_rad
from gnc.maths.quaternions import Quat, rotate, turn_between
from gnc.maths.vectors import angle_rad, dot, norm
from modes.phase import Exit, Trigger
from modes.types import Activity, Demand, ModeInputs


class Trigger(StrEnum):
    ACQUIRE = auto()
    SEEK_STARS = auto()
    TURN = auto()
    OBSERVE = auto()
    CRUISE = auto()
    BUILD_BIAS = auto()
    SLEEP = auto()
    PROTECT = auto()


class Exit(NamedTuple):
    trigger: Trigger
    reason: str


class Phase(ABC):
    """Made on entry and dropped on exit, so nothing of one visit lingers into the next."""

    timeout_s = math.inf
    timeout_trigger = Trigger.ACQUIRE

    def __init__(self, inputs: ModeInputs) -> None:
        self.entered_s = inputs.steady_s

    @abstractmethod
    def exit(self, inputs: ModeInputs) -> Exit | None:
        """The way out, if one is due."""

    @abstractmethod
    def demand(self, inputs: ModeInputs) -> Demand:
        """The guidance for this cycle."""


class PersistenceTimer:
    """True once a condition has been true without a break for a time."""

    def __init__(self, duration_s: float) -> None:
        self._duration_s = duration_s
        self._since_s = math.inf

    def __call__(self, condition: bool, steady_s: float) -> bool:
        self._since_s = min(self._since_s, steady_s) if condition else math.inf
        return steady_s - self._since_s >= self._duration_s


GYROS = frozenset(GYRO_NAMES)
COARSE = frozenset({"magnetometer", "sun_sensors", "horizon_sensor"})

_COARSE_HELPS_RAD = math.radians(0.3)  # about what a magnetometer gives over part of an orbit
_BLIND_GUESS_RAD = math.radians(3)


def tracker_clearances_rad(inputs: ModeInputs, q_gcrs_from_body: Quat) -> dict[str, float]:
    trackers = inputs.craft.profile.star_trackers
    return {
        name: clearance_rad(trackers, inputs.orbit_state, rotate(q_gcrs_from_body, boresight_body))
        for name, boresight_body in inputs.craft.tracker_boresights_body.items()
        if name in inputs.usable
    }


def sensors_for(inputs: ModeInputs, wanted_sigma_rad: float) -> frozenset[str]:
    """What to power, beside the gyros, to keep the attitude known this well.

    One tracker that can see is enough. The further the knowledge falls behind, the more is tried.
    """
    sigma_rad = inputs.estimate.attitude_sigma_rad
    if sigma_rad <= wanted_sigma_rad:
        return frozenset()
    clearances_rad = tracker_clearances_rad(inputs, inputs.estimate.q_gcrs_from_body)
    if sigma_rad > _BLIND_GUESS_RAD or not clearances_rad:
        return COARSE.union(clearances_rad)
    seeing = [name for name, clear_rad in clearances_rad.items() if clear_rad > 0]
    if seeing and sigma_rad < 2 * wanted_sigma_rad:
        seeing = [max(seeing, key=clearances_rad.__getitem__)]
    return COARSE.union(seeing) if sigma_rad > _COARSE_HELPS_RAD else frozenset(seeing)


# Up to this, a change of pointing is left to the feedback; beyond it, it takes a shaped slew.
_NUDGE_RAD = math.radians(0.3)
_BIAS_LOST_RAD = math.radians(20)
_BIAS_LOST_SHARE = 0.9  # of the least bias


def moved(old: Pointing, inputs: ModeInputs) -> bool:
    """Whether the goal's attitude has left an earlier one."""
    if (new := inputs.goal.aim) == old:
        return False
    return (
        norm(turn_between(old.attitude(inputs.orbit_state), new.attitude(inputs.orbit_state)))
        > _NUDGE_RAD
    )


def bias_error_rad(inputs: ModeInputs) -> float:
    """Between the momentum and the negative orbit normal."""
    return angle_rad(inputs.estimate.momentum_gcrs_nms, inputs.orbit_state.anti_normal_gcrs)


def bias_along_normal_nms(inputs: ModeInputs) -> float:
    return dot(inputs.estimate.momentum_gcrs_nms, inputs.orbit_state.anti_normal_gcrs)


def lacks_bias(inputs: ModeInputs) -> bool:
    return inputs.craft.bias_wheel is not None and (
        norm(inputs.estimate.momentum_body_nms) < _BIAS_LOST_SHARE * inputs.craft.min_bias_nms
        or bias_error_rad(inputs) > _BIAS_LOST_RAD
    )


def leave_attitude(inputs: ModeInputs) -> Exit | None:
    """The exits that need no slew first. A spacecraft with a bias sleeps only from nadir."""
    if inputs.goal.activity is Activity.SLEEP and inputs.craft.bias_wheel is None:
        return Exit(Trigger.SLEEP, inputs.goal.reason)
    if inputs.goal.activity is Activity.STAR_FIX:
        return Exit(Trigger.SEEK_STARS, inputs.goal.reason)
    return None


def rest(inputs: ModeInputs, reason: str) -> Exit:
    if inputs.can_slew and lacks_bias(inputs):
        share = bias_along_normal_nms(inputs) / inputs.craft.bias_nms
        return Exit(Trigger.BUILD_BIAS, f"{reason}, with {share:.0%} of the bias")
    return Exit(Trigger.CRUISE, reason)
