"""What the core learns by itself, kept in the store as it changes."""

from msgspec.structs import asdict

from config.profile import FlightParameters
from onboard.execution.battery_watch import BatteryWatch
from onboard.mission.mission import Mission
from onboard.navigation.star_cameras import StarCameras, StarTuning
from onboard.store import records
from onboard.store.ledger import Ledger


class Learnt:
    """Calibration, the star cameras' tuning, targets set aside, and a battery in recovery."""

    def __init__(
        self, ledger: Ledger, mission: Mission, cameras: StarCameras, battery: BatteryWatch
    ) -> None:
        self._ledger = ledger
        self._mission = mission
        self._cameras = cameras
        self._battery = battery
        if tuning := ledger.record(records.STAR_TUNING, StarTuning):
            cameras.tuning = tuning
        battery.recovering = bool(ledger.record(records.LOW_BATTERY, bool))
        mission.set_aside = self._set_aside = ledger.record(records.SET_ASIDE, dict[str, str]) or {}
        self._tuning, self._recovering = cameras.tuning, battery.recovering

    def note_changes(self, before: FlightParameters) -> None:
        """After a round of control, with the parameters that it began with."""
        if self._mission.parameters is not before:
            values = asdict(self._mission.parameters)
            names = (name for name, value in values.items() if value != getattr(before, name))
            self._ledger.note(records.parameter_changes(self._mission.parameters, names))
        if (tuning := self._cameras.tuning) != self._tuning:
            self._tuning = tuning
            self._ledger.note({records.STAR_TUNING: records.encode(tuning)})
        if self._mission.set_aside != self._set_aside:
            self._set_aside = self._mission.set_aside
            self._ledger.note({records.SET_ASIDE: records.encode(self._set_aside)})
        if self._battery.recovering != self._recovering:
            self._recovering = self._battery.recovering
            self._ledger.note({records.LOW_BATTERY: records.encode(self._recovering)})
