"""Runs the calibrations that the flight parameters ask for, and writes their results there."""

import math

from msgspec.structs import replace

from bus.messages import CameraPreview
from gnc.spacecraft import SpacecraftModel, WheelArray
from onboard.calibration.moon import MoonCalibration
from onboard.calibration.procedure import (
    CalibrationContext,
    CalibrationRequest,
    Cycle,
    NotNowError,
    Procedure,
)
from onboard.calibration.trackers import align_trackers
from onboard.mission.mission import Mission
from onboard.outbox import FailureLog, Outbox
from onboard.payload.camera import Payload

_FIRST_RETRY_S = 3 * 3600.0
_LONGEST_RETRY_S = 86400.0
_MOST_TILT_DEG = 5.0  # the limit of the flight parameter


class Calibrator:
    """Pictures wait for a calibration that can be flown now, and not for one that cannot."""

    def __init__(
        self,
        craft: SpacecraftModel,
        mission: Mission,
        payload: Payload,
        failures: FailureLog,
        outbox: Outbox,
    ) -> None:
        self._parts = craft, mission, payload, outbox
        self._mission = mission
        self._failures = failures
        self._outbox = outbox
        self._work: tuple[CalibrationContext, Procedure[None]] | None = None
        self._retry_utc_s, self._retry_s = -math.inf, _FIRST_RETRY_S
        self._aligning_trackers = self._trackers_asked = False
        self.request: CalibrationRequest | None = None

    @property
    def trackers_in_doubt(self) -> bool:
        """They are not expected to agree, so only the reference should be believed."""
        not_begun = self.asked and self._work is None and self._retry_utc_s == -math.inf
        return not_begun or self._aligning_trackers

    @property
    def asked(self) -> bool:
        parameters = self._mission.parameters
        return parameters.calibrate_camera or parameters.calibrate_trackers

    def take_preview(self, preview: CameraPreview) -> None:
        if self._work:
            self._work[0].preview = preview

    def step(self, now: Cycle, free: bool) -> None:
        """`free` is false while something that matters more has the spacecraft."""
        if not self.asked or self._mission.parameters.calibrate_trackers > self._trackers_asked:
            self._retry_utc_s, self._retry_s = -math.inf, _FIRST_RETRY_S
        self._trackers_asked = self._mission.parameters.calibrate_trackers
        if not (self.asked and free and now.orbit_state.utc_s >= self._retry_utc_s):
            self.stop()
            return
        if self._work is None:
            context = CalibrationContext(*self._parts, now)
            self._work = context, self._calibrate(context)
        context, procedure = self._work
        context.now = now
        try:
            self._set_request(next(procedure, None))
        except NotNowError as why:
            reason = f"{why}; next try in {self._retry_s / 3600:.0f} h, and pictures go on"
            self._outbox.event("calibration_put_off", reason)
            self._retry_utc_s = now.orbit_state.utc_s + self._retry_s
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
            self.stop()
        except Exception as error:
            self._failures.report("calibration", error)
            self._set(calibrate_camera=False, calibrate_trackers=False)
            self.stop()

    def stop(self) -> None:
        """A calibration that is still asked for begins again."""
        self._set_request(None)

    def _set_request(self, request: CalibrationRequest | None) -> None:
        before, self.request = self.request, request
        if request is None:
            self._work, self._aligning_trackers = None, False
        if before and not request:
            self._mission.start_afresh("the calibration is over")
        elif request and request.busy_until_utc_s != (before and before.busy_until_utc_s):
            self._mission.replan("a calibration needs time")

    def _calibrate(self, context: CalibrationContext) -> Procedure[None]:
        self._aligning_trackers = True
        # In the next cycle, a tracker that was set aside for being askew is back.
        yield CalibrationRequest.waiting("a calibration is being planned", context.utc_s)
        if not context.trackers:
            raise NotNowError("no star tracker works")
        if not WheelArray(context.craft.profile.wheels, context.now.usable).spans_three_axes:
            raise NotNowError("too few wheels are left to turn")
        if len(context.trackers) == 1:
            self._outbox.event("tracker_not_calibrated", "no other works to compare it with")
        turns_deg = yield from align_trackers(context)
        self._aligning_trackers = False
        self._set(tracker_alignment_deg=turns_deg, calibrate_trackers=False)
        if self._mission.parameters.calibrate_camera:
            tilt_deg = yield from MoonCalibration(context).run()
            if not all(abs(deg) <= _MOST_TILT_DEG for deg in tilt_deg):
                raise NotNowError(f"the camera seems more than {_MOST_TILT_DEG:g} deg off")
            self._set(camera_alignment_deg=tilt_deg, calibrate_camera=False)

    def _set(self, **values: object) -> None:
        self._mission.set_parameters(replace(self._mission.parameters, **values))
