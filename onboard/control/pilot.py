"""The attitude half of a cycle: health, estimate, mode, control."""

from bus.messages import Mode
from config.profile import FlightParameters
from gnc.environment.orbit import OrbitState
from gnc.maths.vectors import norm, sub
from gnc.spacecraft import SpacecraftModel
from modes.machine import ModeMachine
from modes.types import FAST_PERIOD_S, Coils, Goal, Location, ModeInputs, Steering
from onboard.control.coil_commands import CoilCommands
from onboard.control.manual_control import ManualControl
from onboard.control.power import PowerManager
from onboard.control.wheel_commands import WheelCommands, devices_for
from onboard.health.coil_check import CoilCheck
from onboard.health.device_checks import Freshness, WheelCheck
from onboard.health.readings import Readings
from onboard.health.supervisor import Health
from onboard.navigation.navigator import Applied, Navigation
from onboard.navigation.star_cameras import StarCameras
from onboard.outbox import FailureLog, Outbox
from onboard.timekeeper import Timekeeper


class Pilot:
    def __init__(
        self, craft: SpacecraftModel, failures: FailureLog, time: Timekeeper, outbox: Outbox
    ) -> None:
        self._craft = craft
        self._failures = failures
        self._time = time
        self._outbox = outbox
        self._machine = ModeMachine()
        self._wheels = WheelCommands(outbox)
        self._coils = CoilCommands(outbox)
        self.health = Health(craft, outbox)
        self._freshness = Freshness(craft, self.health)
        self._wheel_check = WheelCheck(craft.profile.wheels, self.health)
        self._coil_check = CoilCheck(craft, self.health)
        self._usable_coils = self.health.usable.intersection(craft.coils.names)
        self.navigation = Navigation(craft, self.health, time, outbox)
        self.star_cameras = StarCameras(craft, time, outbox)
        self.switchboard = PowerManager(outbox)
        self.manual = ManualControl(craft, outbox)
        self.reason = "just started"
        self._serves_goal = True  # so that the reason stays that of the goal, as the goal changes
        self.last_steered: tuple[ModeInputs, Steering] | None = None

    @property
    def mode(self) -> Mode:
        return self._machine.mode

    def screen(self, steady_s: float, readings: Readings) -> Readings:
        """Strike out the readings that cannot be used."""
        if readings.rounds != 1 or self._time.now.steady_s - steady_s > FAST_PERIOD_S / 2:
            self.health.note_late_round(steady_s)
        self._freshness.check(steady_s, readings)
        self._wheel_check.check(readings.wheel_speed_rad_s, self._wheels.pressed)
        return readings

    def reset(self) -> None:
        """After an error in control, any of its state may be the cause."""
        self.navigation = Navigation(self._craft, self.health, self._time, self._outbox)
        self._wheels, self._coils = WheelCommands(self._outbox), CoilCommands(self._outbox)
        self._coil_check = CoilCheck(self._craft, self.health)
        self.last_steered = None

    def sense(self, steady_s: float, orbit_state: OrbitState | None, readings: Readings) -> None:
        estimate = self.navigation.filter.estimate() if self.navigation.running else None
        try:
            if orbit_state:
                self.star_cameras.solve(steady_s, orbit_state, readings, estimate)
        except Exception as error:
            self._failures.report("star_identification", error)
        coils = self._coils
        applied = Applied(
            self._wheels.drives, coils.dipole_body_a_m2, coils.on_s, coils.off_steady_s
        )
        self.navigation.update(steady_s, orbit_state, readings, applied)
        self._check_coils(steady_s, readings)
        powered_coils = self.switchboard.running & self._usable_coils
        self.health.conclude(steady_s, readings.heard | powered_coils, self.mode)

    def _check_coils(self, steady_s: float, readings: Readings) -> None:
        navigation, check, coils = self.navigation, self._coil_check, self._craft.coils
        check.take(
            readings.magnetic.field_body_t if readings.magnetic else None, self._coils.pulsed
        )
        usable = self.health.usable.intersection(coils.names)
        if self._usable_coils - usable:
            navigation.filter.forget_dipole()
        self._usable_coils = usable
        if not navigation.running:
            return
        error_a_m2 = sub(navigation.filter.residual_dipole_a_m2, coils.nominal_residual_a_m2)
        odd = navigation.surprised or norm(error_a_m2) > navigation.filter.odd_dipole_a_m2
        if odd or self.health.failed & usable:
            check.doubt(steady_s, error_a_m2)

    def act(
        self,
        steady_s: float,
        location: Location | None,
        parameters: FlightParameters,
        goal: Goal,
        other_devices: set[str],
    ) -> None:
        navigation = self.navigation
        if other_devices or self.health.undecided:
            goal = goal._replace(quiescent=False)
        inputs = ModeInputs(
            steady_s,
            self._craft,
            parameters,
            location,
            navigation.running,
            navigation.filter.estimate(),
            steady_s - navigation.last_star_fix_steady_s,
            navigation.coarse.light_body,
            self.health.wheels,
            self.health.usable,
            self.switchboard.running,
            self.manual.mark(goal, self.health.usable),
        )
        demand, change = self._machine.step(inputs)
        self.last_steered = inputs, demand.steering
        if change:
            self.reason = change.reason
            self._serves_goal = change.reason == goal.reason and change.new != "safe"
            self._outbox.event("mode", change.reason, mode=change.new, previous=change.old)
        elif self._serves_goal:
            self.reason = goal.reason
        if self.mode == "hibernation":
            navigation.stop()

        demand = self.manual.amend(inputs, self.mode, demand)
        pulses_a = None
        witnesses = navigation.witnesses | self.health.on_trial
        if self._coil_check.running and demand.coils is not Coils.OFF:
            pulses_a, witnesses = self._coil_check.currents_a, witnesses | {"magnetometer"}
            demand = demand._replace(period_s=FAST_PERIOD_S)
        if steady_s < navigation.stars.check.uneasy_until_s and self.mode != "hibernation":
            demand = demand._replace(period_s=FAST_PERIOD_S)
        if demand.period_s > parameters.longest_cycle_s:
            demand = demand._replace(period_s=parameters.longest_cycle_s)
        if witnesses:
            demand = demand._replace(sensors=demand.sensors | witnesses)
        devices = devices_for(inputs, demand) | demand.sensors | other_devices
        devices.update(self.manual.devices)
        if demand.coils is not Coils.OFF:
            devices.update(self._craft.coils.names)
        # Power goes first, so that a device is on by the time its command arrives.
        self.switchboard.require(inputs.usable & devices, demand.period_s)
        try:
            self.star_cameras.command(parameters, self.switchboard.running)
        except Exception as error:
            self._failures.report("star_identification", error)
        self._wheels.send(inputs, demand, navigation.wheels.momentum_nms)
        self._wheels.drives |= self.manual.drive(inputs)
        self._coils.send(inputs, demand, navigation.coarse.field_body_t, pulses_a)
