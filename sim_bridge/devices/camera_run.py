"""One run of the camera: when it starts, when its truth is wanted, and what was seen so far."""

import math
from collections import deque

from bus.messages import CameraTrigger
from sim_bridge.clock import ROUNDING_S
from sim_bridge.engine import TrueState
from sim_bridge.truth import TruthRow


class CameraRun:
    """`states` are evenly spaced and odd in number, so they hold both ends and the middle.

    `aimed` holds the instants at which the aim point was due on the boresight.
    """

    def __init__(self, trigger: CameraTrigger, start_s: float) -> None:
        self.trigger = trigger
        self.start_s = start_s
        self.end_s = start_s + trigger.duration_s
        self.states: list[TrueState] = []
        self.aimed: list[tuple[TruthRow, TrueState]] = []
        steps = 2 * math.ceil(trigger.duration_s)
        offsets_s = [trigger.duration_s * (n / steps) for n in range(1, steps + 1)]
        self.samples_due_s = deque(start_s + offset_s for offset_s in (0.0, *offsets_s))
        seconds = range(math.floor(trigger.duration_s + ROUNDING_S) + 1)
        aims_s = seconds if trigger.video else [trigger.duration_s / 2]
        self.aims_due_s = deque(min(start_s + offset_s, self.end_s) for offset_s in aims_s)

    @property
    def started(self) -> bool:
        return bool(self.states)

    @property
    def next_event_s(self) -> float:
        """Only a run that is not over has one."""
        sample_s = self.samples_due_s[0]
        return min(sample_s, self.aims_due_s[0]) if self.aims_due_s else sample_s

    def overlaps(self, other: "CameraRun") -> bool:
        """One run may start at the instant at which another ends, by the clock that tags them."""
        lead_s = other.trigger.trigger_time_s - self.trigger.trigger_time_s
        return ROUNDING_S - other.trigger.duration_s < lead_s < self.trigger.duration_s - ROUNDING_S
