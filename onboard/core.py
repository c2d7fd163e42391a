"""The flight core: time and messages in; messages and the next wake-up out.

Its only I/O is to its store, which holds what a cycle has changed before its messages go out.
"""

import math
from collections.abc import Sequence

from bus import messages as msg
from bus.cycle import CycleResult, Instant
from config.elements import require_low_orbit
from config.errors import InputError
from config.profile import Profile
from gnc.environment.ephemeris import OrbitLostError
from gnc.environment.orbit import Orbit
from gnc.spacecraft import SpacecraftModel
from modes.types import FAST_PERIOD_S, Activity, Goal, Location
from onboard.calibration.procedure import Cycle
from onboard.commands.command_queue import CommandQueue
from onboard.commands.manual_commands import ManualCommands
from onboard.commands.overrides import Overrides
from onboard.control.pilot import Pilot
from onboard.execution.executive import Executive
from onboard.execution.warm_restart import WarmRestart
from onboard.health.readings import Readings
from onboard.learnt import Learnt
from onboard.mission.mission import Mission, PlanInitialState
from onboard.mission.restoring import restore_mission, restore_overrides
from onboard.navigation.positioning import Positioning
from onboard.outbox import FailureLog, Outbox
from onboard.payload.camera import Payload
from onboard.payload.captures import Captures
from onboard.payload.manual_camera import ManualCamera
from onboard.planning.isolation import PlanningFailure
from onboard.planning.planner import SLICES_PER_S
from onboard.store.database import Database
from onboard.store.interface import Store
from onboard.store.ledger import Ledger
from onboard.telemetry.plan_reports import OutlookReports
from onboard.telemetry.status import status_report
from onboard.timekeeper import Timekeeper

_STATUS_EVERY_S = 15.0
_GRACE_S = 0.5  # A round of reports that is this late, and half a period, is given up on.
_STALE_S = 2.0  # A cycle or a round that is this late follows a gap.
_CATCH_UP_S = 3.0
_WAIT_FOR_ELEMENTS_S = 60.0
_SAFE_AFTER_ERROR_S = 600.0
_MOST_FAILED_ROUNDS = 20


class FlightCore:
    """With no orbit it leaves every device as it found it for a minute, and then flies safe."""

    def __init__(self, profile: Profile, store: Store | None = None) -> None:
        craft = SpacecraftModel(profile)
        self._profile = profile
        self._time = time = Timekeeper()
        self._outbox = outbox = Outbox(time)
        self._failures = failures = FailureLog(time, outbox)
        self._mission = mission = Mission(craft, failures, outbox)
        self._overrides = overrides = Overrides(mission)
        self._ledger = ledger = Ledger(store or Database.in_memory(), profile.name, outbox)
        self._pilot = Pilot(craft, failures, time, outbox)
        self._payload = payload = Payload(profile.camera, time, outbox)
        self._manual_camera = camera = ManualCamera(mission, payload, time, outbox)
        telecommands = ManualCommands(craft, mission, overrides, time, self._pilot, camera)
        self._commands = CommandQueue(telecommands, ledger, failures, time, outbox)
        if ledger.restarted:
            restore_mission(ledger, profile, mission)
            restore_overrides(ledger, overrides)
            telecommands.restore(ledger)
        self._positioning = Positioning(profile.gnss, mission, time, outbox)
        self._captures = captures = Captures(mission, payload, ledger, time, outbox)
        self._executive = Executive(craft, mission, overrides, payload, captures, failures, outbox)
        self._learnt = Learnt(ledger, mission, self._pilot.star_cameras, self._executive.battery)
        self._resumption = WarmRestart(ledger, craft, mission, overrides, captures, outbox)
        self._outlook = OutlookReports(profile, mission, time, outbox)
        self._readings = Readings()
        self._housekeeping: msg.Housekeeping | None = None
        self._has_news = self._hurried = False
        self._last_round_s = -math.inf
        self._overdue_s = -math.inf
        self._status_due_s = -math.inf
        self._wake_s = self._first_round_s = math.inf
        self._catching_up_until_s = self._safe_until_s = -math.inf
        self._in_control = self._in_step = False
        self._failed_rounds = 0
        self._checked_orbit: Orbit | None = None

    def step(self, now: Instant, inbox: Sequence[msg.Message]) -> CycleResult:
        if stepped_s := self._time.advance(now):
            self._outbox.event("clock_stepped", f"the clock moved by {stepped_s:+.1f} s")
            self._readings = Readings()
        self._follow_jump("the clock was set")
        if now.steady_s > self._wake_s + _STALE_S:
            self._note_gap(now.steady_s - self._wake_s)
        for message in inbox:
            try:
                self._receive(message)
            except Exception as error:
                self._failures.report("messages", error)
        self._skip_stale_round()
        if self._resumption.clock_known:
            self._has_news |= self._commands.run_due()
        # A cycle either controls or plans, so that planning never delays a command.
        if self._readings.housekeeping or now.steady_s >= self._overdue_s:
            self._run_round()
        elif self._mission.planning and self._housekeeping:
            try:
                self._plan(self._housekeeping)
            except Exception as error:
                self._mission.planning_failed(PlanningFailure(error, None), self._time.utc_s)
        if self._has_news:
            self._hurry()
        if now.steady_s >= self._status_due_s:
            self._send_status()
        self._ledger.end_cycle(now.steady_s)
        sleep_s = self._sleep_s()
        self._wake_s = now.steady_s + sleep_s
        return CycleResult(self._outbox.drain(), sleep_s)

    def shutdown(self, now: Instant) -> list[msg.Message]:
        """Coils off, and every turning wheel held at its speed, so that the body keeps its rate."""
        self._time.advance(now)
        for coil in self._profile.coils:
            self._outbox.send(
                msg.CoilCurrent(
                    device=coil.name, time_s=now.clock_s, current_a=0.0, valid_for_s=0.0
                )
            )
        for name, momentum_nms in self._pilot.navigation.wheels.momentum_nms.items():
            if name in self._pilot.switchboard.running and self._in_control:
                speed_rad_s = momentum_nms / self._profile.wheels.rotor_inertia_kg_m2
                self._outbox.send(
                    msg.WheelSetSpeed(device=name, time_s=now.clock_s, speed_rad_s=speed_rad_s)
                )
        self._outbox.event("stopped", "the service was asked to stop")
        return self._outbox.drain()

    def _receive(self, message: msg.Message) -> None:
        if isinstance(message, msg.CaptureResult):
            self._executive.take_result(message)
            self._manual_camera.take_result(message)
            self._status_due_s = -math.inf
        elif isinstance(message, msg.CameraPreview):
            self._executive.calibrator.take_preview(message)
        elif isinstance(message, msg.Sensor):
            self._readings.add(message, self._profile)
        elif isinstance(message, msg.Telecommand):
            self._commands.receive(message)
            self._has_news = True

    def _follow_jump(self, cause: str) -> None:
        if jump_s := self._time.take_jump_s():
            self._executive.follow_jump(jump_s, cause)
            self._checked_orbit = None

    def _plan(self, report: msg.Housekeeping) -> None:
        utc_s, mode = self._time.utc_s, self._pilot.mode
        self._mission.work(
            PlanInitialState(
                utc_s=utc_s,
                awake=mode not in ("hibernation", "gassas", "safe"),
                camera_warm=self._payload.warm or "camera" in self._resumption.devices,
                kept=self._executive.kept_observation(utc_s),
                busy_until_utc_s=self._executive.busy_until_utc_s,
                roll_rad=self._executive.goal.pointing.roll_rad,
                stored_pictures=report.stored_pictures + self._payload.unsaved,
                battery_percent=report.battery_percent,
            )
        )
        self._has_news |= not self._mission.planning

    def _hurry(self) -> None:
        """Call the next round forward, so that a telecommand or a new plan is acted on at once."""
        self._has_news, self._status_due_s = False, -math.inf
        self._outlook.hurry()
        self._hurried = True
        switchboard = self._pilot.switchboard
        if switchboard.period_s > 1 and self._time.now.steady_s > self._last_round_s:
            switchboard.require(switchboard.running, FAST_PERIOD_S)

    def _sleep_s(self) -> float:
        waits_s = [self._overdue_s - self._time.now.steady_s]
        if self._mission.planning and self._housekeeping:
            waits_s.append(1 / SLICES_PER_S)
        if self._resumption.clock_known and (due_in_s := self._commands.next_due_in_s) is not None:
            waits_s.append(due_in_s)
        return max(0.0, min(waits_s))

    def _note_gap(self, late_s: float) -> None:
        """The readings of a gap arrive in a heap, and control waits for those of the present."""
        steady_s = self._time.now.steady_s
        if steady_s > self._catching_up_until_s:
            reason = f"the service or the bus stood still, and a cycle is {late_s:.0f} s late"
            self._outbox.event("cycle_gap", reason)
            self._catching_up_until_s = steady_s + _CATCH_UP_S
            self._overdue_s = steady_s + 1.5 * self._pilot.switchboard.period_s + _GRACE_S
            self._pilot.health.note_late_round(steady_s)

    def _skip_stale_round(self) -> None:
        """Stamps that stay behind are those of another clock, and are then put up with."""
        if (report := self._readings.housekeeping) is None:
            return
        age_s = self._time.now.clock_s - report.time_s
        if age_s > _STALE_S and self._in_step:
            self._note_gap(age_s)
        self._in_step = age_s <= _STALE_S
        if age_s > FAST_PERIOD_S and self._time.now.steady_s <= self._catching_up_until_s:
            self._readings.housekeeping = None

    def _run_round(self) -> None:
        readings, self._readings = self._readings, Readings()
        steady_s = self._time.now.steady_s
        if not self._resumption.admits(self._time.now, readings):
            readings = Readings()
        self._pilot.switchboard.note(readings.housekeeping)
        if report := readings.housekeeping:
            self._housekeeping, self._first_round_s = report, min(self._first_round_s, steady_s)
            # Work at the instant of the readings, unless their stamp makes no sense.
            if self._last_round_s < (read_s := self._time.steady_of_clock(report.time_s)):
                steady_s = read_s if abs(read_s - steady_s) < _STALE_S else steady_s
        self._last_round_s = steady_s
        self._overdue_s = (
            self._time.now.steady_s + 1.5 * self._pilot.switchboard.period_s + _GRACE_S
        )
        if self._housekeeping and self._takes_control(steady_s, self._housekeeping):
            parameters = self._mission.parameters
            try:
                self._fly(steady_s, readings, self._housekeeping)
                self._failed_rounds = 0
            except OrbitLostError as error:
                self._lose_orbit(error)
            except Exception as error:
                self._restart_control(steady_s, error)
            self._learnt.note_changes(parameters)
            self._overdue_s = steady_s + 1.5 * self._pilot.switchboard.period_s + _GRACE_S

    def _takes_control(self, steady_s: float, report: msg.Housekeeping) -> bool:
        mission, forced = self._mission, self._overrides.goal
        self._in_control = self._in_control or (
            mission.orbit is not None
            or steady_s - self._first_round_s > _WAIT_FOR_ELEMENTS_S
            or report.battery_percent < mission.parameters.safe_battery_percent
            or (forced is not None and forced.forced == "safe")
        )
        return self._in_control

    def _lose_orbit(self, error: Exception) -> None:
        self._mission.set_orbit(None)
        self._outbox.event("orbit_lost", f"{error}; safe mode is flown until new ones come")

    def _restart_control(self, steady_s: float, error: Exception) -> None:
        """If even safe mode keeps failing, the service ends, for its supervisor to start anew."""
        self._failed_rounds += 1
        if self._failed_rounds > _MOST_FAILED_ROUNDS:
            raise error
        self._failures.report("control", error)
        if (active := self._executive.active) and active.committed:
            self._executive.blame_target(error)
        self._pilot.reset()
        self._safe_until_s = steady_s + _SAFE_AFTER_ERROR_S

    def _fly(self, steady_s: float, readings: Readings, report: msg.Housekeeping) -> None:
        reason, pilot, executive, mode = (
            self._pilot.reason,
            self._pilot,
            self._executive,
            self._pilot.mode,
        )
        pilot.screen(steady_s, readings)
        try:
            self._positioning.update(readings.gnss, pilot.health)
        except Exception as error:
            self._failures.report("positioning", error)
        self._follow_jump("GNSS has corrected the clock")
        location = self._locate(steady_s)
        pilot.health.leave_out(self._overrides.switched_off)
        pilot.navigation.stars.align(
            self._mission.parameters.tracker_alignment_deg, executive.calibrator.trackers_in_doubt
        )
        pilot.sense(steady_s, location and location.orbit_state, readings)
        executive.battery.update(report.battery_percent, self._mission.parameters)
        try:
            self._mission.set_failed(pilot.health.failed)
            self._follow_camera(readings, report)
            goal = self._decide(steady_s, location) if location else executive.stand_down(mode)
        except Exception as error:
            self._failures.report("imaging", error)
            executive.blame_target(error)
            goal = executive.stand_down(mode)
        if location is None:
            why = "there is no orbit" if self._mission.orbit is None else "control had an error"
            goal = Goal(Activity.RECOVER, why)
        goal = self._resumption.amend(steady_s, mode, goal)
        devices = executive.payload_devices(self._time.utc_of_steady(steady_s))
        devices |= self._overrides.switched_on | self._resumption.devices
        awake = mode not in ("hibernation", "safe")
        clock_in_doubt = self._mission.lost_orbit and not executive.battery.recovering
        if self._positioning.due and (awake or clock_in_doubt):
            devices.add("gnss")
        pilot.act(steady_s, location, self._mission.parameters, goal, devices)
        if pilot.mode != mode or (self._hurried and pilot.reason != reason):
            self._status_due_s = -math.inf
        self._hurried = False

    def _locate(self, steady_s: float) -> Location | None:
        """After an error in control the orbit is left out, so that safe mode rests on less."""
        orbit, utc_s = self._mission.orbit, self._time.utc_of_steady(steady_s)
        if orbit is None or steady_s < self._safe_until_s:
            return None
        try:
            if orbit is not self._checked_orbit:
                require_low_orbit(orbit.elements, utc_s)
                self._checked_orbit = orbit
            orbit_state = orbit.at(utc_s)
        except (InputError, OrbitLostError) as error:
            self._lose_orbit(error)
            return None
        self._mission.roll_horizon(utc_s)
        return Location(orbit, orbit_state)

    def _follow_camera(self, readings: Readings, report: msg.Housekeeping) -> None:
        camera_on = "camera" in self._pilot.switchboard.running
        if saves := self._payload.update(readings.camera, camera_on, report.stored_pictures):
            self._captures.follow_saves(saves)
            self._executive.follow_saves(saves)
        self._captures.review()

    def _decide(self, steady_s: float, location: Location) -> Goal:
        pilot, executive, (orbit, orbit_state) = self._pilot, self._executive, location
        estimate, mode = pilot.navigation.filter.estimate(), pilot.mode
        executive.shoot(orbit_state, mode, estimate)
        if mode == "stt":
            executive.keep_yaw(orbit_state, estimate)
        last_fix_utc_s = self._time.utc_of_steady(pilot.navigation.last_star_fix_steady_s)
        cycle = Cycle(
            orbit, orbit_state, mode, estimate, pilot.navigation.stars.fixes, pilot.health.usable
        )
        return executive.decide(cycle, last_fix_utc_s)

    def _send_status(self) -> None:
        self._status_due_s = self._time.now.steady_s + _STATUS_EVERY_S
        percent = self._housekeeping.battery_percent if self._housekeeping else None
        try:
            self._outbox.send(
                status_report(self._time, self._pilot, self._mission, self._overrides, percent)
            )
            self._outlook.send_changes()
        except Exception as error:
            self._failures.report("telemetry", error)
