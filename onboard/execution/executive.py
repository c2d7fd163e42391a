"""Turns the plan into a goal for the modes, and takes each picture when its moment comes."""

import math

from bus.messages import CaptureResult, Mode
from gnc.environment.orbit import Orbit, OrbitState
from gnc.estimation.estimate import Estimate
from gnc.guidance.pointing import Offset
from gnc.spacecraft import SpacecraftModel
from modes.types import Activity, Goal
from onboard.calibration.calibrator import Calibrator
from onboard.calibration.procedure import Cycle
from onboard.commands.overrides import Overrides
from onboard.execution.battery_watch import BatteryWatch
from onboard.execution.observation import ActiveObservation
from onboard.execution.shutter import Outcome, Shutter
from onboard.imaging.sequence import ImagingContext
from onboard.mission.mission import Mission
from onboard.mission.plan_changes import same_picture
from onboard.outbox import FailureLog, Outbox
from onboard.payload.camera import Payload, Saves
from onboard.payload.captures import Captures
from onboard.planning.lead_times import LEAST_SLEEP_S
from onboard.planning.plan import PlannedObservation

_KEPT_WITHIN_S = 45.0
_SMALL_JUMP_S = 2.0


class Executive:
    def __init__(
        self,
        craft: SpacecraftModel,
        mission: Mission,
        overrides: Overrides,
        payload: Payload,
        captures: Captures,
        failures: FailureLog,
        outbox: Outbox,
    ) -> None:
        self._craft = craft
        self._mission = mission
        self._overrides = overrides
        self._payload = payload
        self._shutter = Shutter(craft, mission, payload, captures, outbox)
        self.battery = BatteryWatch(mission)
        self.calibrator = Calibrator(craft, mission, payload, failures, outbox)
        self.goal = Goal(Activity.SLEEP, "just started")
        self._yaw_rad = 0.0
        self.active: ActiveObservation | None = None
        self._leaving: Goal | None = None  # the rest of a programme whose pictures are taken
        self._free_utc_s = -math.inf
        self._leaving_until_utc_s = -math.inf

    @property
    def busy_until_utc_s(self) -> float:
        request = self.calibrator.request
        return max(self._free_utc_s, request.busy_until_utc_s if request else -math.inf)

    def decide(self, now: Cycle, last_fix_utc_s: float) -> Goal:
        utc_s, mode = now.orbit_state.utc_s, now.mode
        self._follow_plan(now.orbit, utc_s)
        self._check_reach(now)
        autonomous = not (self.battery.recovering or self._overrides.held)
        if not autonomous:
            self._leaving, self._free_utc_s, self._leaving_until_utc_s = None, -math.inf, -math.inf
        imaging = utc_s < self._leaving_until_utc_s or (self.active and self.active.committed)
        if self.calibrator.request:  # It may end at any attitude.
            self._free_utc_s = utc_s + self._mission.leads.agility.any_turn_s
        self.calibrator.step(now, autonomous and not imaging)
        self.goal = (
            self._imposed_goal()
            or (self._leaving if utc_s < self._leaving_until_utc_s else None)
            or (request.goal if (request := self.calibrator.request) else None)
            or self._picture_goal(utc_s, mode, last_fix_utc_s)
            or self._idle_goal(mode)
        )
        return self.goal

    def stand_down(self, mode: Mode) -> Goal:
        """Give up the picture or the calibration in hand, and return the goal without them."""
        if self.active:
            self._shutter.give_up(self.active)
        self.active = self._leaving = None
        self._free_utc_s = self._leaving_until_utc_s = -math.inf
        self.calibrator.stop()
        self.goal = self._imposed_goal() or self._idle_goal(mode)
        return self.goal

    def blame_target(self, error: Exception) -> None:
        """Set aside the target that was being prepared when the error came."""
        observation = (
            self.active.observation if self.active else next(iter(self._mission.observations), None)
        )
        if observation:
            self._mission.put_aside(observation.request.name, error)

    def kept_observation(self, utc_s: float) -> PlannedObservation | None:
        """The picture, if any, that is too near for a new plan to displace."""
        active = self.active
        if not (active and active.committed and active.observation in self._mission.observations):
            return None
        return active.observation if active.sequence.start_utc_s - utc_s < _KEPT_WITHIN_S else None

    def keep_yaw(self, orbit_state: OrbitState, estimate: Estimate) -> None:
        """Take the pictures at the yaw of the star fix, if the camera allows.

        Gyro scale error grows with the turn from fix to picture, and most of that turn is yaw.
        """
        if self._craft.any_yaw and (active := self.active):
            nearest = active.rest.with_nearest_yaw(orbit_state, estimate.q_gcrs_from_body)
            self._yaw_rad = active.yaw_rad = nearest.yaw_rad

    def payload_devices(self, utc_s: float) -> set[str]:
        """The camera and the receiver, from their warm-up until they have done their job."""
        leads = self._mission.leads
        active = None if self.battery.recovering else self.active
        left_s = active.sequence.exposures[0].start_utc_s - utc_s if active else math.inf
        devices = set(self.calibrator.request.devices if self.calibrator.request else ())
        if self._payload.unsaved or left_s < leads.camera_s:
            devices.add("camera")
        if active and not active.sequence.held:
            left_s = active.sequence.start_utc_s - utc_s
        if left_s < leads.gnss_s:
            devices.add("gnss")
        return devices

    def shoot(self, orbit_state: OrbitState, mode: Mode, estimate: Estimate) -> None:
        active = self.active
        if active and (active.picture_id is not None or self._is_planned(active)):
            calibrating = self.calibrator.request is not None
            self._conclude(self._shutter.shoot(active, orbit_state, mode, estimate, calibrating))

    def take_result(self, result: CaptureResult) -> None:
        self._conclude(self._shutter.take_result(self.active, result))

    def follow_saves(self, saves: Saves) -> None:
        if saves.lost and self.active and self.active.exposures_done:
            self.active.spoilt = "the camera lost its earlier exposures"

    def follow_jump(self, jump_s: float, cause: str) -> None:
        """What was timed before a jump back would last until that time came again."""
        if self._mission.lost_orbit:
            self._mission.set_orbit(self._mission.lost_orbit)
        self._mission.replan(cause)
        if jump_s < -_SMALL_JUMP_S:
            self._leaving, self._free_utc_s, self._leaving_until_utc_s = None, -math.inf, -math.inf
            if self.active and self.active.picture_id is None and not self.active.exposures_done:
                self.active = None

    def _conclude(self, outcome: Outcome | None) -> None:
        if outcome is None or (active := self.active) is None:
            return
        observation = active.observation
        if outcome is Outcome.TAKEN and observation.design:
            self._leaving = active.goal(f"{observation.request.name} is taken", observation.utc_s)
            self._leaving_until_utc_s = active.sequence.end_utc_s
            self._free_utc_s = observation.end_utc_s
        if outcome is Outcome.TAKEN and not self._is_planned(active):
            # A plan that was made meanwhile did not count on it.
            self._mission.withdraw(
                observation.request.name, f"{observation.request.name} was taken after all"
            )
        self._mission.drop(observation)
        self.active = None

    def _follow_plan(self, orbit: Orbit, utc_s: float) -> None:
        active, observations = self.active, self._mission.observations
        same = active and observations and same_picture(active.observation, observations[0])
        if active and same and (active.under_way(utc_s) or self._stands(active)):
            active.observation = observations[0]
        elif active is None or active.picture_id is None:  # A trigger cannot be called back.
            if active:
                self._shutter.give_up(active)
            active = self._begin(observations[0], orbit) if observations else None
        if active:
            active.refine(utc_s)
        self.active = active

    def _check_reach(self, now: Cycle) -> None:
        """A picture that can no longer be reached is left out, and its time goes to the next."""
        active, utc_s = self.active, now.orbit_state.utc_s
        if not active or now.mode in ("hibernation", "safe") or utc_s < self._leaving_until_utc_s:
            return
        if turn_s := active.out_of_reach_s(now.orbit_state, now.mode, now.estimate):
            left_s = active.exposure.start_utc_s - utc_s
            reason = f"too soon: the turn to it takes {turn_s:.0f} s, and {left_s:.0f} s are left"
            self._shutter.give_up(active)
            self._mission.give_up(active.observation, reason)
            self.active, self._free_utc_s = None, utc_s + turn_s

    def _is_planned(self, active: ActiveObservation) -> bool:
        return any(
            same_picture(active.observation, observation)
            for observation in self._mission.observations[:2]
        )

    def _stands(self, active: ActiveObservation) -> bool:
        """A new orbit, craft, design or parameter starts it afresh."""
        mission = self._mission
        return (
            active.orbit is mission.orbit
            and active.context.agility is mission.leads.agility
            and active.observation.design is mission.observations[0].design
        )

    def _begin(self, observation: PlannedObservation, orbit: Orbit) -> ActiveObservation:
        parameters, leads = self._mission.parameters, self._mission.leads
        context = ImagingContext(
            self._mission.craft,
            leads.agility,
            parameters,
            observation.request,
            observation.place_itrs_m,
        )
        return ActiveObservation(observation, context, orbit, leads, self._yaw_rad)

    def _imposed_goal(self) -> Goal | None:
        if self.battery.recovering:
            return Goal(Activity.RECOVER, f"the battery is at {self.battery.percent:.0f}%")
        return self._overrides.goal

    def _picture_goal(self, utc_s: float, mode: Mode, last_fix_utc_s: float) -> Goal | None:
        if (active := self.active) is None:
            return None
        request, left_s = active.observation.request, active.sequence.start_utc_s - utc_s
        due = f"{request.name} is due in {max(0, active.exposure.start_utc_s - utc_s):.0f} s"
        if active.needs_star_fix(utc_s, last_fix_utc_s, mode):
            return Goal(Activity.STAR_FIX, f"{due} and needs a star fix", active.rest)
        if active.committed or left_s < active.slew_lead_s(mode, self.goal.pointing):
            active.committed = True
            roll = f"at {math.degrees(active.observation.roll_rad):.1f} deg of roll"
            return active.goal(f"{due}, {'in the sky' if request.in_sky else roll}", utc_s)
        may_sleep = mode != "hibernation" and self._mission.parameters.idle_mode == "hibernation"
        if utc_s >= active.wake_utc_s - may_sleep * LEAST_SLEEP_S:
            level = active.rest._replace(roll_rad=0.0)
            return Goal(Activity.IDLE, due, level, blind_ahead=active.blind)
        return None

    def _idle_goal(self, mode: Mode) -> Goal:
        reason = "autonomy is on hold" if self._overrides.held else "no picture is due"
        p = self._mission.parameters
        if p.idle_mode == "nadir":
            offset = Offset(*map(math.radians, (p.idle_roll_deg, p.idle_pitch_deg, p.idle_yaw_deg)))
            reason += ", and the idle mode is nadir"
            return Goal(Activity.IDLE, reason, offset, quiescent=True)
        if mode == "observation" and self._payload.unsaved and self._craft.bias_wheel is None:
            return self.goal._replace(forced=None)  # Stay steady while the camera saves.
        return Goal(Activity.SLEEP, reason)
