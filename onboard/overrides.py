"""What the ground has taken out of the flight service's hands."""

import math
from typing import Literal

from bus.messages import ForceMode, Mode
from gnc.pointing import Offset
from modes.situation import Activity, Goal

_ACTIVITIES: dict[Mode, Activity] = {
    "hibernation": Activity.SLEEP,
    "gassas": Activity.IDLE,
    "stt": Activity.STAR_FIX,
    "nadir": Activity.IDLE,
    "observation": Activity.IMAGE,
    "safe": Activity.RECOVER,
    "spin_up": Activity.IDLE,
}


class Overrides:
    def __init__(self) -> None:
        self.held = False
        self.goal: Goal | None = None
        self.switched_on: frozenset[str] = frozenset()
        self.switched_off: frozenset[str] = frozenset()

    @property
    def autonomy(self) -> Literal["on", "held", "forced"]:
        return "forced" if self.goal else "held" if self.held else "on"

    def hold(self, held: bool) -> None:
        self.held, self.goal = held, None

    def force(self, command: ForceMode) -> None:
        offset = Offset(*map(math.radians, (command.roll_deg, command.pitch_deg, command.yaw_deg)))
        reason = f"the ground has forced {command.mode}"
        self.held = True
        self.goal = Goal(_ACTIVITIES[command.mode], reason, offset, forced=command.mode)

    def switch(self, device: str, state: str) -> None:
        self.switched_on = self.switched_on - {device} | ({device} if state == "on" else set())
        self.switched_off = self.switched_off - {device} | ({device} if state == "off" else set())
