"""Where to go next, once the attitude is known."""

import math

from gnc.pointing import Pointing
from gnc.quaternions import turn_between
from gnc.vectors import angle_rad, dot, norm
from modes.phase import Exit, Trigger
from modes.situation import Activity, Situation

# Up to this, a change of pointing is left to the feedback; beyond it, it takes a shaped slew.
_NUDGE_RAD = math.radians(0.3)
_BIAS_LOST_RAD = math.radians(20)
_BIAS_LOST_SHARE = 0.9  # of the least bias


def moved(old: Pointing, now: Situation) -> bool:
    """Whether the goal's attitude has left an earlier one."""
    if (new := now.goal.aim) == old:
        return False
    return norm(turn_between(old.attitude(now.here), new.attitude(now.here))) > _NUDGE_RAD


def bias_error_rad(now: Situation) -> float:
    """Between the momentum and the negative orbit normal."""
    return angle_rad(now.estimate.momentum_gcrs_nms, now.here.anti_normal_gcrs)


def bias_along_normal_nms(now: Situation) -> float:
    return dot(now.estimate.momentum_gcrs_nms, now.here.anti_normal_gcrs)


def lacks_bias(now: Situation) -> bool:
    return now.craft.bias_wheel is not None and (
        norm(now.estimate.momentum_body_nms) < _BIAS_LOST_SHARE * now.craft.min_bias_nms
        or bias_error_rad(now) > _BIAS_LOST_RAD
    )


def leave_attitude(now: Situation) -> Exit | None:
    """The exits that need no slew first. A spacecraft with a bias sleeps only from nadir."""
    if now.goal.activity is Activity.SLEEP and now.craft.bias_wheel is None:
        return Exit(Trigger.SLEEP, now.goal.reason)
    if now.goal.activity is Activity.STAR_FIX:
        return Exit(Trigger.SEEK_STARS, now.goal.reason)
    return None


def rest(now: Situation, reason: str) -> Exit:
    if now.can_slew and lacks_bias(now):
        share = bias_along_normal_nms(now) / now.craft.bias_nms
        return Exit(Trigger.BUILD_BIAS, f"{reason}, with {share:.0%} of the bias")
    return Exit(Trigger.CRUISE, reason)
