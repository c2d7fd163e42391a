"""Fires an attempt's exposures when they would be good, and finds out what came of each."""

import math
from enum import Enum, auto

from bus.messages import CaptureResult, Mode
from config.profile import GYRO_NAMES
from gnc.craft import Craft
from gnc.estimate import Estimate
from gnc.orbit import Surroundings
from onboard.execution.attempt import Attempt
from onboard.execution.captures import CONFIRMED, COUNTED, Captures
from onboard.execution.payload import Payload
from onboard.mission import Mission
from onboard.outbox import Outbox
from onboard.store.interface import StoreError

_TRIGGER_AHEAD_S = 1.25
_TOO_LATE_S = 0.1
_SPOILT_NEEDS = 5.0  # and half the field: an error beyond both spoils a run


class Outcome(Enum):
    TAKEN = auto()
    MISSED = auto()


class Shutter:
    """Each call returns the attempt's outcome, or None while it goes on."""

    def __init__(
        self, craft: Craft, mission: Mission, payload: Payload, captures: Captures, outbox: Outbox
    ) -> None:
        self._delay_s = craft.profile.camera.shutter_delay_s
        self._fine_sensors = {*GYRO_NAMES, *craft.tracker_boresights_body}
        self._mission = mission
        self._payload = payload
        self._captures = captures
        self._outbox = outbox

    def shoot(
        self,
        attempt: Attempt,
        here: Surroundings,
        mode: Mode,
        estimate: Estimate,
        calibrating: bool,
    ) -> Outcome | None:
        """Send the trigger if its time has come and the picture would be good; or give it up."""
        if attempt.picture_id is not None:
            self._watch(attempt, here, estimate)
            if not self._captures.overdue:
                return None
            if self._captures.counted:
                return self._exposed(attempt, COUNTED)
            return self._miss(attempt, "the camera did not answer", doubtful=True)
        left_s = attempt.exposure.start_utc_s - self._delay_s - here.utc_s
        if left_s >= _TRIGGER_AHEAD_S:
            return None
        obstacle = self._obstacle(attempt, here, mode, estimate, calibrating)
        if left_s < _TOO_LATE_S:
            return self._miss(attempt, obstacle or "its time passed")
        if obstacle:
            return None
        try:
            attempt.picture_id = self._captures.trigger(attempt)
        except StoreError as error:
            return self._miss(attempt, str(error))
        error_deg = math.degrees(attempt.expected_error_rad(estimate, here))
        self._outbox.event(
            "camera_triggered",
            f"pointing is expected within {error_deg:.3f} deg",
            target=attempt.shot.request.name,
            roll_deg=round(math.degrees(attempt.shot.roll_rad), 2),
        )
        return None

    def take_result(self, attempt: Attempt | None, result: CaptureResult) -> Outcome | None:
        if attempt is None or attempt.picture_id != result.picture_id:
            self._captures.take_late_answer(result)
            return None
        if result.failure:
            return self._miss(attempt, f"the camera refused: {result.failure}")
        self._payload.count_taken(attempt.exposure.pictures, result)
        return self._exposed(attempt, CONFIRMED)

    def give_up(self, attempt: Attempt) -> None:
        """An observation that is part taken is not begun again on the same pass."""
        if attempt.exposures_done or attempt.picture_id is not None:
            self._captures.close(doubtful=True)

    def _watch(self, attempt: Attempt, here: Surroundings, estimate: Estimate) -> None:
        """A strip or a video can be spoilt after its trigger."""
        exposure, craft = attempt.exposure, self._mission.craft
        if exposure.start_utc_s <= here.utc_s <= exposure.end_utc_s and not attempt.spoilt:
            half_field_rad = math.radians(craft.profile.camera.field_of_view_deg) / 2
            error_rad = attempt.expected_error_rad(estimate, here)
            if error_rad > max(half_field_rad, _SPOILT_NEEDS * craft.pointing_need_rad):
                attempt.spoilt = (
                    f"it strayed by {math.degrees(error_rad):.1f} deg as the camera ran"
                )

    def _exposed(self, attempt: Attempt, evidence: str) -> Outcome | None:
        if attempt.spoilt:
            self._captures.spoil()
            return self._miss(attempt, attempt.spoilt)
        if attempt.exposures_done + 1 < len(attempt.programme.exposures):
            attempt.exposures_done, attempt.picture_id = attempt.exposures_done + 1, None
            return None
        self._captures.record(evidence)
        return Outcome.TAKEN

    def _obstacle(
        self,
        attempt: Attempt,
        here: Surroundings,
        mode: Mode,
        estimate: Estimate,
        calibrating: bool,
    ) -> str | None:
        if calibrating:
            return "a calibration was under way"
        if mode not in ("slew", "observation"):
            return f"the spacecraft was in {mode}"
        if not self._payload.warm:
            return "the camera was not warm"
        if self._captures.unsettled:
            return "the camera had yet to answer for an earlier picture"
        degraded = not self._mission.failed.isdisjoint(self._fine_sensors)
        return attempt.pointing_fault(estimate, here, degraded)

    def _miss(self, attempt: Attempt, reason: str, *, doubtful: bool = False) -> Outcome:
        name = attempt.shot.request.name
        if attempt.picture_id is not None or attempt.exposures_done:
            self._captures.close(doubtful=doubtful)
        self._outbox.event("picture_missed", reason, target=name)
        self._mission.replan(f"{name} was missed")
        return Outcome.MISSED
