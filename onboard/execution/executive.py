"""Turns the plan into a goal for the modes, and takes each picture when its moment comes."""

import math

from bus.messages import CaptureResult, Mode
from gnc.craft import Craft
from gnc.estimate import Estimate
from gnc.orbit import Orbit, Surroundings
from gnc.pointing import Offset
from modes.situation import Activity, Goal
from onboard.calibration.bench import Cycle
from onboard.calibration.calibrator import Calibrator
from onboard.commands.overrides import Overrides
from onboard.execution.attempt import Attempt
from onboard.execution.battery_watch import BatteryWatch
from onboard.execution.captures import Captures
from onboard.execution.lead_times import LEAST_SLEEP_S
from onboard.execution.payload import Payload, Saves
from onboard.execution.shutter import Outcome, Shutter
from onboard.failures import FailureLog
from onboard.imaging.programme import Brief
from onboard.mission import Mission
from onboard.outbox import Outbox
from onboard.planning.plan import Shot
from onboard.planning.plan_changes import same_picture

_KEPT_WITHIN_S = 45.0
_SMALL_JUMP_S = 2.0


class Executive:
    def __init__(
        self,
        craft: Craft,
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
        self.attempt: Attempt | None = None
        self._leaving: Goal | None = None  # the rest of a programme whose pictures are taken
        self._free_utc_s = -math.inf
        self._leaving_until_utc_s = -math.inf

    @property
    def busy_until_utc_s(self) -> float:
        want = self.calibrator.want
        return max(self._free_utc_s, want.busy_until_utc_s if want else -math.inf)

    def decide(self, now: Cycle, last_fix_utc_s: float) -> Goal:
        utc_s, mode = now.here.utc_s, now.mode
        self._follow_plan(now.orbit, utc_s)
        self._check_reach(now)
        autonomous = not (self.battery.recovering or self._overrides.held)
        if not autonomous:
            self._leaving, self._free_utc_s, self._leaving_until_utc_s = None, -math.inf, -math.inf
        imaging = utc_s < self._leaving_until_utc_s or (self.attempt and self.attempt.committed)
        if self.calibrator.want:  # It may end at any attitude.
            self._free_utc_s = utc_s + self._mission.leads.agility.any_turn_s
        self.calibrator.step(now, autonomous and not imaging)
        self.goal = (
            self._imposed_goal()
            or (self._leaving if utc_s < self._leaving_until_utc_s else None)
            or (want.goal if (want := self.calibrator.want) else None)
            or self._picture_goal(utc_s, mode, last_fix_utc_s)
            or self._idle_goal(mode)
        )
        return self.goal

    def stand_down(self, mode: Mode) -> Goal:
        """Give up the picture or the calibration in hand, and return the goal without them."""
        if self.attempt:
            self._shutter.give_up(self.attempt)
        self.attempt = self._leaving = None
        self._free_utc_s = self._leaving_until_utc_s = -math.inf
        self.calibrator.stop()
        self.goal = self._imposed_goal() or self._idle_goal(mode)
        return self.goal

    def blame_target(self, error: Exception) -> None:
        """Set aside the target that was being prepared when the error came."""
        shot = self.attempt.shot if self.attempt else next(iter(self._mission.shots), None)
        if shot:
            self._mission.put_aside(shot.request.name, error)

    def kept_shot(self, utc_s: float) -> Shot | None:
        """The picture, if any, that is too near for a new plan to displace."""
        attempt = self.attempt
        if not (attempt and attempt.committed and attempt.shot in self._mission.shots):
            return None
        return attempt.shot if attempt.programme.start_utc_s - utc_s < _KEPT_WITHIN_S else None

    def keep_yaw(self, here: Surroundings, estimate: Estimate) -> None:
        """Take the pictures at the yaw of the star fix, if the camera allows.

        Gyro scale error grows with the turn from fix to picture, and most of that turn is yaw.
        """
        if self._craft.any_yaw and (attempt := self.attempt):
            nearest = attempt.rest.with_nearest_yaw(here, estimate.q_gcrs_from_body)
            self._yaw_rad = attempt.yaw_rad = nearest.yaw_rad

    def payload_devices(self, utc_s: float) -> set[str]:
        """The camera and the receiver, from their warm-up until they have done their job."""
        leads = self._mission.leads
        attempt = None if self.battery.recovering else self.attempt
        left_s = attempt.programme.exposures[0].start_utc_s - utc_s if attempt else math.inf
        devices = set(self.calibrator.want.devices if self.calibrator.want else ())
        if self._payload.unsaved or left_s < leads.camera_s:
            devices.add("camera")
        if attempt and not attempt.programme.held:
            left_s = attempt.programme.start_utc_s - utc_s
        if left_s < leads.gnss_s:
            devices.add("gnss")
        return devices

    def shoot(self, here: Surroundings, mode: Mode, estimate: Estimate) -> None:
        attempt = self.attempt
        if attempt and (attempt.picture_id is not None or self._is_planned(attempt)):
            calibrating = self.calibrator.want is not None
            self._conclude(self._shutter.shoot(attempt, here, mode, estimate, calibrating))

    def take_result(self, result: CaptureResult) -> None:
        self._conclude(self._shutter.take_result(self.attempt, result))

    def follow_saves(self, saves: Saves) -> None:
        if saves.lost and self.attempt and self.attempt.exposures_done:
            self.attempt.spoilt = "the camera lost its earlier exposures"

    def follow_jump(self, jump_s: float, cause: str) -> None:
        """What was timed before a jump back would last until that time came again."""
        if self._mission.lost_orbit:
            self._mission.set_orbit(self._mission.lost_orbit)
        self._mission.replan(cause)
        if jump_s < -_SMALL_JUMP_S:
            self._leaving, self._free_utc_s, self._leaving_until_utc_s = None, -math.inf, -math.inf
            if self.attempt and self.attempt.picture_id is None and not self.attempt.exposures_done:
                self.attempt = None

    def _conclude(self, outcome: Outcome | None) -> None:
        if outcome is None or (attempt := self.attempt) is None:
            return
        shot = attempt.shot
        if outcome is Outcome.TAKEN and shot.design:
            self._leaving = attempt.goal(f"{shot.request.name} is taken", shot.utc_s)
            self._leaving_until_utc_s = attempt.programme.end_utc_s
            self._free_utc_s = shot.end_utc_s
        if outcome is Outcome.TAKEN and not self._is_planned(attempt):
            # A plan that was made meanwhile did not count on it.
            self._mission.withdraw(shot.request.name, f"{shot.request.name} was taken after all")
        self._mission.drop(shot)
        self.attempt = None

    def _follow_plan(self, orbit: Orbit, utc_s: float) -> None:
        attempt, shots = self.attempt, self._mission.shots
        same = attempt and shots and same_picture(attempt.shot, shots[0])
        if attempt and same and (attempt.under_way(utc_s) or self._stands(attempt)):
            attempt.shot = shots[0]
        elif attempt is None or attempt.picture_id is None:  # A trigger cannot be called back.
            if attempt:
                self._shutter.give_up(attempt)
            attempt = self._begin(shots[0], orbit) if shots else None
        if attempt:
            attempt.refine(utc_s)
        self.attempt = attempt

    def _check_reach(self, now: Cycle) -> None:
        """A picture that can no longer be reached is left out, and its time goes to the next."""
        attempt, utc_s = self.attempt, now.here.utc_s
        if not attempt or now.mode in ("hibernation", "safe") or utc_s < self._leaving_until_utc_s:
            return
        if turn_s := attempt.out_of_reach_s(now.here, now.mode, now.estimate):
            left_s = attempt.exposure.start_utc_s - utc_s
            reason = f"too soon: the turn to it takes {turn_s:.0f} s, and {left_s:.0f} s are left"
            self._shutter.give_up(attempt)
            self._mission.give_up(attempt.shot, reason)
            self.attempt, self._free_utc_s = None, utc_s + turn_s

    def _is_planned(self, attempt: Attempt) -> bool:
        return any(same_picture(attempt.shot, shot) for shot in self._mission.shots[:2])

    def _stands(self, attempt: Attempt) -> bool:
        """A new orbit, craft, design or parameter starts it afresh."""
        mission = self._mission
        return (
            attempt.orbit is mission.orbit
            and attempt.brief.agility is mission.leads.agility
            and attempt.shot.design is mission.shots[0].design
        )

    def _begin(self, shot: Shot, orbit: Orbit) -> Attempt:
        parameters, leads = self._mission.parameters, self._mission.leads
        brief = Brief(
            self._mission.craft, leads.agility, parameters, shot.request, shot.place_itrs_m
        )
        return Attempt(shot, brief, orbit, leads, self._yaw_rad)

    def _imposed_goal(self) -> Goal | None:
        if self.battery.recovering:
            return Goal(Activity.RECOVER, f"the battery is at {self.battery.percent:.0f}%")
        return self._overrides.goal

    def _picture_goal(self, utc_s: float, mode: Mode, last_fix_utc_s: float) -> Goal | None:
        if (attempt := self.attempt) is None:
            return None
        request, left_s = attempt.shot.request, attempt.programme.start_utc_s - utc_s
        due = f"{request.name} is due in {max(0, attempt.exposure.start_utc_s - utc_s):.0f} s"
        if attempt.needs_star_fix(utc_s, last_fix_utc_s, mode):
            return Goal(Activity.STAR_FIX, f"{due} and needs a star fix", attempt.rest)
        if attempt.committed or left_s < attempt.slew_lead_s(mode, self.goal.pointing):
            attempt.committed = True
            roll = f"at {math.degrees(attempt.shot.roll_rad):.1f} deg of roll"
            return attempt.goal(f"{due}, {'in the sky' if request.in_sky else roll}", utc_s)
        may_sleep = mode != "hibernation" and self._mission.parameters.idle_mode == "hibernation"
        if utc_s >= attempt.wake_utc_s - may_sleep * LEAST_SLEEP_S:
            level = attempt.rest._replace(roll_rad=0.0)
            return Goal(Activity.IDLE, due, level, blind_ahead=attempt.blind)
        return None

    def _idle_goal(self, mode: Mode) -> Goal:
        reason = "autonomy is on hold" if self._overrides.held else "no picture is due"
        p = self._mission.parameters
        if p.idle_mode == "nadir":
            offset = Offset(*map(math.radians, (p.idle_roll_deg, p.idle_pitch_deg, p.idle_yaw_deg)))
            reason += ", and the idle mode is nadir"
            return Goal(Activity.IDLE, reason, offset, at_leisure=True)
        if mode == "observation" and self._payload.unsaved and self._craft.bias_wheel is None:
            return self.goal._replace(forced=None)  # Stay steady while the camera saves.
        return Goal(Activity.SLEEP, reason)
