"""Turns the plan into a goal for the modes, and takes each picture when its moment comes."""

import math

from bus.messages import CaptureResult, Mode
from config.profile import GYRO_NAMES
from gnc.craft import Craft
from gnc.estimate import Estimate
from gnc.orbit import Orbit, Surroundings
from gnc.pointing import Offset
from modes.situation import Activity, Goal
from onboard.attempt import Attempt
from onboard.battery_watch import BatteryWatch
from onboard.calibration.bench import Cycle
from onboard.calibration.calibrator import Calibrator
from onboard.imaging.programme import Brief
from onboard.lead_times import LEAST_SLEEP_S
from onboard.mission import Mission
from onboard.outbox import Outbox
from onboard.overrides import Overrides
from onboard.payload import Payload
from onboard.plan_changes import same_picture
from onboard.planning.plan import Shot

_TRIGGER_AHEAD_S = 1.25
_TOO_LATE_S = 0.1
_ANSWER_WITHIN_S = 5.0
_KEPT_WITHIN_S = 45.0


class Executive:
    def __init__(
        self, craft: Craft, mission: Mission, overrides: Overrides, payload: Payload, outbox: Outbox
    ) -> None:
        self._craft = craft
        self._fine_sensors = {*GYRO_NAMES, *craft.tracker_boresights_body}
        self._mission = mission
        self._overrides = overrides
        self._payload = payload
        self._outbox = outbox
        self._battery = BatteryWatch(mission)
        self.calibrator = Calibrator(craft, mission, payload, outbox)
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

    def decide(self, now: Cycle, battery_percent: float, last_fix_utc_s: float) -> Goal:
        utc_s, mode = now.here.utc_s, now.mode
        self._follow_plan(now.orbit, utc_s)
        self._battery.update(battery_percent, self._mission.parameters)
        autonomous = not (self._battery.recovering or self._overrides.held)
        if not autonomous:
            self._leaving, self._free_utc_s = None, -math.inf
        imaging = utc_s < self._leaving_until_utc_s or (self.attempt and self.attempt.committed)
        if self.calibrator.want:  # It may end at any attitude.
            self._free_utc_s = utc_s + self._mission.leads.agility.any_turn_s
        self.calibrator.step(now, autonomous and not imaging)
        if self._battery.recovering:
            self.goal = Goal(Activity.RECOVER, f"the battery is at {battery_percent:.0f}%")
        else:
            self.goal = (
                self._overrides.goal
                or (self._leaving if utc_s < self._leaving_until_utc_s else None)
                or (want.goal if (want := self.calibrator.want) else None)
                or self._picture_goal(utc_s, mode, last_fix_utc_s)
                or self._idle_goal(mode)
            )
        return self.goal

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
        attempt = None if self._battery.recovering else self.attempt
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
        """Send the trigger if its time has come and the picture would be good; or give it up."""
        if (attempt := self.attempt) is None:
            return
        exposure = attempt.exposure
        left_s = exposure.start_utc_s - self._craft.profile.camera.shutter_delay_s - here.utc_s
        if attempt.picture_id is not None:
            if left_s + exposure.duration_s < -_ANSWER_WITHIN_S:
                self._miss(attempt, "the camera did not answer")
        elif left_s < _TOO_LATE_S:
            self._miss(attempt, self._obstacle(attempt, here, mode, estimate) or "its time passed")
        elif left_s < _TRIGGER_AHEAD_S and not self._obstacle(attempt, here, mode, estimate):
            attempt.picture_id = self._payload.trigger(
                attempt.brief, attempt.orbit, attempt.pointing, exposure
            )
            error_deg = math.degrees(attempt.expected_error_rad(estimate, here))
            self._outbox.event(
                "camera_triggered",
                f"pointing is expected within {error_deg:.3f} deg",
                target=attempt.shot.request.name,
                roll_deg=round(math.degrees(attempt.shot.roll_rad), 2),
            )

    def take_result(self, result: CaptureResult) -> None:
        if (attempt := self.attempt) is None or attempt.picture_id != result.picture_id:
            return
        if result.failure:
            self._miss(attempt, f"the camera refused: {result.failure}")
            return
        self._payload.unsaved += attempt.exposure.pictures
        if attempt.exposures_done + 1 < len(attempt.programme.exposures):
            attempt.exposures_done, attempt.picture_id = attempt.exposures_done + 1, None
            return
        shot, name = attempt.shot, attempt.shot.request.name
        self._mission.book.record_picture(name, shot.utc_s)
        self._outbox.event("picture_taken", "the camera confirmed it", target=name)
        if shot.design:
            self._leaving = attempt.goal(f"{name} is taken", shot.utc_s)
            self._leaving_until_utc_s = attempt.programme.end_utc_s
            self._free_utc_s = shot.end_utc_s
        self._finish(attempt)

    def _follow_plan(self, orbit: Orbit, utc_s: float) -> None:
        attempt, shots = self.attempt, self._mission.shots
        if attempt and shots and same_picture(attempt.shot, shots[0]) and self._stands(attempt):
            attempt.shot = shots[0]
        elif attempt is None or attempt.picture_id is None:  # A trigger cannot be called back.
            attempt = self._begin(shots[0], orbit) if shots else None
        if attempt:
            attempt.refine(utc_s)
        self.attempt = attempt

    def _stands(self, attempt: Attempt) -> bool:
        """A new orbit, craft, design or parameter starts it afresh, unless it is part taken."""
        mission = self._mission
        return bool(attempt.exposures_done) or (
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
            return Goal(Activity.IDLE, due, attempt.rest._replace(roll_rad=0.0))
        return None

    def _idle_goal(self, mode: Mode) -> Goal:
        reason = "no picture is due" if self.attempt else "no picture is planned"
        reason = "autonomy is on hold" if self._overrides.held else reason
        p = self._mission.parameters
        if p.idle_mode == "nadir":
            offset = Offset(*map(math.radians, (p.idle_roll_deg, p.idle_pitch_deg, p.idle_yaw_deg)))
            return Goal(Activity.IDLE, f"{reason}, and the idle mode is nadir", offset)
        if mode == "observation" and self._payload.unsaved and self._craft.bias_wheel is None:
            return self.goal._replace(forced=None)  # Stay steady while the camera saves.
        return Goal(Activity.SLEEP, reason)

    def _obstacle(
        self, attempt: Attempt, here: Surroundings, mode: Mode, estimate: Estimate
    ) -> str | None:
        if self.calibrator.want:
            return "a calibration was under way"
        if mode not in ("slew", "observation"):
            return f"the spacecraft was in {mode}"
        if not self._payload.warm:
            return "the camera was not warm"
        error_rad = attempt.expected_error_rad(estimate, here)
        need_rad = max(self._craft.pointing_need_rad, attempt.programme.tolerance_rad)
        if not self._mission.failed.isdisjoint(self._fine_sensors):
            need_rad = max(need_rad, math.radians(self._mission.parameters.degraded_pointing_deg))
        if error_rad > need_rad:
            error_deg, need_deg = math.degrees(error_rad), math.degrees(need_rad)
            return f"pointing was {error_deg:.2f} deg off; the camera needs {need_deg:g}"
        return None

    def _miss(self, attempt: Attempt, reason: str) -> None:
        name = attempt.shot.request.name
        self._outbox.event("picture_missed", reason, target=name)
        self._mission.replan(f"{name} was missed")
        self._finish(attempt)

    def _finish(self, attempt: Attempt) -> None:
        self._mission.drop(attempt.shot)
        self.attempt = None
