"""Fires an attempt's exposures when they would be good, and finds out what came of each."""

import math
from enum import Enum, auto

from bus.messages import CaptureResult, Mode
from config.profile import GYRO_NAMES
from gnc.environment.orbit import OrbitState
from gnc.estimation.estimate import Estimate
from gnc.spacecraft import SpacecraftModel
from onboard.execution.observation import ActiveObservation
from onboard.mission.mission import Mission
from onboard.outbox import Outbox
from onboard.payload.camera import Payload
from onboard.payload.captures import CONFIRMED, COUNTED, Captures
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
        self,
        craft: SpacecraftModel,
        mission: Mission,
        payload: Payload,
        captures: Captures,
        outbox: Outbox,
    ) -> None:
        self._delay_s = craft.profile.camera.shutter_delay_s
        self._fine_sensors = {*GYRO_NAMES, *craft.tracker_boresights_body}
        self._mission = mission
        self._payload = payload
        self._captures = captures
        self._outbox = outbox

    def shoot(
        self,
        active: ActiveObservation,
        orbit_state: OrbitState,
        mode: Mode,
        estimate: Estimate,
        calibrating: bool,
    ) -> Outcome | None:
        """Send the trigger if its time has come and the picture would be good; or give it up."""
        if active.picture_id is not None:
            self._watch(active, orbit_state, estimate)
            if not self._captures.overdue:
                return None
            if self._captures.counted:
                return self._exposed(active, COUNTED)
            return self._miss(active, "the camera did not answer", doubtful=True)
        left_s = active.exposure.start_utc_s - self._delay_s - orbit_state.utc_s
        if left_s >= _TRIGGER_AHEAD_S:
            return None
        obstacle = self._obstacle(active, orbit_state, mode, estimate, calibrating)
        if left_s < _TOO_LATE_S:
            return self._miss(active, obstacle or "its time passed")
        if obstacle:
            return None
        try:
            active.picture_id = self._captures.trigger(active)
        except StoreError as error:
            return self._miss(active, str(error))
        error_deg = math.degrees(active.expected_error_rad(estimate, orbit_state))
        self._outbox.event(
            "camera_triggered",
            f"pointing is expected within {error_deg:.3f} deg",
            target=active.observation.request.name,
            roll_deg=round(math.degrees(active.observation.roll_rad), 2),
        )
        return None

    def take_result(
        self, active: ActiveObservation | None, result: CaptureResult
    ) -> Outcome | None:
        if active is None or active.picture_id != result.picture_id:
            self._captures.take_late_answer(result)
            return None
        if result.failure:
            return self._miss(active, f"the camera refused: {result.failure}")
        self._payload.count_taken(active.exposure.pictures, result)
        return self._exposed(active, CONFIRMED)

    def give_up(self, active: ActiveObservation) -> None:
        """An observation that is part taken is not begun again on the same pass."""
        if active.exposures_done or active.picture_id is not None:
            self._captures.close(doubtful=True)

    def _watch(
        self, active: ActiveObservation, orbit_state: OrbitState, estimate: Estimate
    ) -> None:
        """A strip or a video can be spoilt after its trigger."""
        exposure, craft = active.exposure, self._mission.craft
        if exposure.start_utc_s <= orbit_state.utc_s <= exposure.end_utc_s and not active.spoilt:
            half_field_rad = math.radians(craft.profile.camera.field_of_view_deg) / 2
            error_rad = active.expected_error_rad(estimate, orbit_state)
            if error_rad > max(half_field_rad, _SPOILT_NEEDS * craft.pointing_need_rad):
                active.spoilt = f"it strayed by {math.degrees(error_rad):.1f} deg as the camera ran"

    def _exposed(self, active: ActiveObservation, evidence: str) -> Outcome | None:
        if active.spoilt:
            self._captures.spoil()
            return self._miss(active, active.spoilt)
        if active.exposures_done + 1 < len(active.sequence.exposures):
            active.exposures_done, active.picture_id = active.exposures_done + 1, None
            return None
        self._captures.record(evidence)
        return Outcome.TAKEN

    def _obstacle(
        self,
        active: ActiveObservation,
        orbit_state: OrbitState,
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
        return active.pointing_fault(estimate, orbit_state, degraded)

    def _miss(self, active: ActiveObservation, reason: str, *, doubtful: bool = False) -> Outcome:
        name = active.observation.request.name
        if active.picture_id is not None or active.exposures_done:
            self._captures.close(doubtful=doubtful)
        self._outbox.event("picture_missed", reason, target=name)
        self._mission.replan(f"{name} was missed")
        return Outcome.MISSED
