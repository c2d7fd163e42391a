"""What the ground has taken out of the flight service's hands."""

import math
from typing import Literal

from bus.messages import ForceMode, HoldAutonomy, Mode, ResumeAutonomy
from gnc.guidance.pointing import Offset
from modes.types import Activity, Goal
from onboard.mission.mission import Mission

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
    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self.held = False
        self.goal: Goal | None = None
        self.switched_on: frozenset[str] = frozenset()
        self.switched_off: frozenset[str] = frozenset()

    @property
    def autonomy(self) -> Literal["on", "held", "forced"]:
        return "forced" if self.goal else "held" if self.held else "on"

    def set_autonomy(self, command: HoldAutonomy | ResumeAutonomy | ForceMode) -> None:
        self.held, self.goal = not isinstance(command, ResumeAutonomy), None
        if isinstance(command, ForceMode):
            angles_deg = command.roll_deg, command.pitch_deg, command.yaw_deg
            offset = Offset(*map(math.radians, angles_deg))
            reason = f"the ground has forced {command.mode}"
            self.goal = Goal(_ACTIVITIES[command.mode], reason, offset, forced=command.mode)
            self._mission.suspend(reason)
        elif self.held:
            self._mission.suspend("autonomy is on hold")
        else:
            self._mission.resume("autonomy was resumed")

    def switch(self, device: str, state: str) -> None:
        self.switched_on = self.switched_on - {device} | ({device} if state == "on" else set())
        self.switched_off = self.switched_off - {device} | ({device} if state == "off" else set())
