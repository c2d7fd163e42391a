"""The attitude half of a cycle: health, estimate, mode, control."""

from bus.messages import Mode
from config.profile import FlightParameters
from gnc.craft import Craft
from gnc.orbit import Orbit, Surroundings
from modes.demand import Coils
from modes.machine import ModeMachine
from modes.situation import Goal, Situation
from onboard.coil_commands import CoilCommands
from onboard.health import Health
from onboard.navigation import Applied, Navigation
from onboard.outbox import Outbox
from onboard.readings import Readings
from onboard.star_cameras import StarCameras
from onboard.switchboard import Switchboard
from onboard.timekeeper import Timekeeper
from onboard.wheel_commands import WheelCommands, devices_for


class Pilot:
    def __init__(self, craft: Craft, time: Timekeeper, outbox: Outbox) -> None:
        self._craft = craft
        self._outbox = outbox
        self._machine = ModeMachine()
        self._wheels = WheelCommands(outbox)
        self._coils = CoilCommands(outbox)
        self.health = Health(craft, outbox)
        self.navigation = Navigation(craft, time)
        self.star_cameras = StarCameras(craft, time, outbox)
        self.switchboard = Switchboard(outbox)
        self.reason = "just started"

    @property
    def mode(self) -> Mode:
        return self._machine.mode

    def screen(self, steady_s: float, readings: Readings) -> Readings:
        """Judge the devices, and strike out the readings that cannot be used."""
        self.health.check(steady_s, readings)
        return readings

    def sense(self, steady_s: float, here: Surroundings, readings: Readings) -> None:
        estimate = self.navigation.filter.estimate() if self.navigation.running else None
        self.star_cameras.solve(steady_s, here, readings, estimate)
        coils = self._coils
        applied = Applied(
            self._wheels.drives, coils.dipole_body_a_m2, coils.on_s, coils.off_steady_s
        )
        self.navigation.update(steady_s, here, readings, applied)

    def act(
        self,
        steady_s: float,
        orbit: Orbit,
        here: Surroundings,
        parameters: FlightParameters,
        goal: Goal,
        other_devices: set[str],
    ) -> None:
        navigation = self.navigation
        now = Situation(
            steady_s,
            self._craft,
            parameters,
            orbit,
            here,
            navigation.running,
            navigation.filter.estimate(),
            steady_s - navigation.last_star_fix_steady_s,
            navigation.light_body,
            self.health.wheels,
            self.health.usable,
            self.switchboard.running,
            goal,
        )
        demand, change = self._machine.step(now)
        if change:
            self.reason = change.reason
            self._outbox.event("mode", change.reason, mode=change.new, previous=change.old)
        if self.mode == "hibernation":
            navigation.stop()

        devices = devices_for(now, demand) | demand.sensors | other_devices
        if demand.coils is not Coils.OFF:
            devices.update(self._craft.coils.names)
        # Power goes first, so that a device is on by the time its command arrives.
        self.switchboard.require(now.usable & devices, demand.period_s)
        self.star_cameras.command(parameters, self.switchboard.running)
        self._wheels.send(now, demand, navigation.wheels.momentum_nms)
        self._coils.send(now, demand, navigation.measured_field_body_t)
