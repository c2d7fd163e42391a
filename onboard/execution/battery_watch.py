"""When the battery calls for safe mode, and when for a new plan."""

from config.profile import FlightParameters
from onboard.mission.mission import Mission

_WORRY_PERCENT = 15.0  # above the safe level
_FALL_PERCENT = 5.0


class BatteryWatch:
    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._planned_at_percent = 100.0
        self.percent = 100.0
        self.recovering = False

    def update(self, percent: float, parameters: FlightParameters) -> None:
        was_recovering, self.percent = self.recovering, percent
        limit = (
            parameters.resume_battery_percent if was_recovering else parameters.safe_battery_percent
        )
        self.recovering = percent < limit
        self._planned_at_percent = max(self._planned_at_percent, percent)
        falling = (
            percent < parameters.safe_battery_percent + _WORRY_PERCENT
            and percent < self._planned_at_percent - _FALL_PERCENT
        )
        if falling or self.recovering != was_recovering:
            self._planned_at_percent = percent
            self._mission.replan(f"the battery is at {percent:.0f}%")
