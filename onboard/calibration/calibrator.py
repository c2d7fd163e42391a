"""Runs the calibrations that the flight parameters ask for, and writes their results there."""

import math

from bus.messages import CameraPreview
from config.profile import FlightParameters
from gnc.spacecraft import SpacecraftModel, WheelArray
from onboard.calibration.moon import MoonCalibration
from onboard.calibration.procedure import (
    CalibrationContext,
    CalibrationRequest,
    NotNowError,
    Procedure,
)
from onboard.calibration.trackers import align_trackers
from onboard.mission.events import Calibrated, Events, PlanOutdated
from onboard.mission.view import MissionView
from onboard.outbox import Outbox
from onboard.payload.camera import Payload
from onboard.types import ExecutiveInputs

_FIRST_RETRY_S = 3 * 3600.0
_LONGEST_RETRY_S = 86400.0
_MOST_TILT_DEG = 5.0  # the limit of the flight parameter


def _is_asked(parameters: FlightParameters) -> bool:
    return parameters.calibrate_camera or parameters.calibrate_trackers


class Calibrator:
    """Pictures wait for a calibration that can be flown now, and not for one that cannot."""

    def __init__(self, craft: SpacecraftModel, payload: Payload, outbox: Outbox) -> None:
        self._parts = craft, payload, outbox
        self._outbox = outbox
        self._results: list[Calibrated] = []
        self._work: tuple[CalibrationContext, Procedure[None]] | None = None
        self._retry_utc_s, self._retry_s = -math.inf, _FIRST_RETRY_S
        self._aligning_trackers = self._trackers_asked = False
        self.request: CalibrationRequest | None = None

    def trackers_in_doubt(self, parameters: FlightParameters) -> bool:
        """They are not expected to agree, so only the reference should be believed."""
        not_begun = _is_asked(parameters) and self._work is None and self._retry_utc_s == -math.inf
        return not_begun or self._aligning_trackers

    def take_preview(self, preview: CameraPreview) -> None:
        if self._work:
            self._work[0].preview = preview

    def step(self, now: ExecutiveInputs, mission: MissionView, free: bool) -> Events:
        """`free` is false while something that matters more has the spacecraft."""
        asked = _is_asked(mission.parameters)
        if not asked or mission.parameters.calibrate_trackers > self._trackers_asked:
            self._retry_utc_s, self._retry_s = -math.inf, _FIRST_RETRY_S
        self._trackers_asked = mission.parameters.calibrate_trackers
        if not (asked and free and now.orbit_state.utc_s >= self._retry_utc_s):
            yield from self.stop()
            return
        if self._work is None:
            context = CalibrationContext(*self._parts, now, mission)
            self._work = context, self._calibrate(context)
        context, procedure = self._work
        context.now, context.mission, request = now, mission, None
        try:
            request = next(procedure, None)
        except NotNowError as why:
            reason = f"{why}; next try in {self._retry_s / 3600:.0f} h, and pictures go on"
            self._outbox.event("calibration_put_off", reason)
            self._retry_utc_s = now.orbit_state.utc_s + self._retry_s
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)
        except Exception as error:
            self._outbox.failure("calibration", error)
            self._set(calibrate_camera=False, calibrate_trackers=False)
        while self._results:
            yield self._results.pop(0)
        yield from self._set_request(request)

    def stop(self) -> Events:
        """A calibration that is still asked for begins again."""
        return self._set_request(None)

    def _set_request(self, request: CalibrationRequest | None) -> Events:
        before, self.request = self.request, request
        if request is None:
            self._work, self._aligning_trackers = None, False
        if before and not request:
            yield PlanOutdated("the calibration is over", afresh=True)
        elif request and request.busy_until_utc_s != (before and before.busy_until_utc_s):
            yield PlanOutdated("a calibration needs time")

    def _calibrate(self, context: CalibrationContext) -> Procedure[None]:
        self._aligning_trackers = True
        # In the next cycle, a tracker that was set aside for being askew is back.
        yield CalibrationRequest.waiting("a calibration is being planned", context.utc_s)
        if not context.trackers:
            raise NotNowError("no star tracker works")
        if not WheelArray(
            context.craft.profile.wheels, context.now.devices.usable
        ).spans_three_axes:
            raise NotNowError("too few wheels are left to turn")
        if len(context.trackers) == 1:
            self._outbox.event("tracker_not_calibrated", "no other works to compare it with")
        turns_deg = yield from align_trackers(context)
        self._aligning_trackers = False
        self._set(tracker_alignment_deg=turns_deg, calibrate_trackers=False)
        if context.mission.parameters.calibrate_camera:
            tilt_deg = yield from MoonCalibration(context).run()
            if not all(abs(deg) <= _MOST_TILT_DEG for deg in tilt_deg):
                raise NotNowError(f"the camera seems more than {_MOST_TILT_DEG:g} deg off")
            self._set(camera_alignment_deg=tilt_deg, calibrate_camera=False)

    def _set(self, **values: object) -> None:
        self._results.append(Calibrated(values))
