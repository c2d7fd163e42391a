"""The camera: warm it in time, trigger it by time tag, save what it took, and switch it off."""

import math

from bus import messages as msg
from config.profile import Camera
from onboard.outbox import Outbox
from onboard.timekeeper import Timekeeper


class Payload:
    def __init__(self, spec: Camera, time: Timekeeper, outbox: Outbox) -> None:
        self._spec = spec
        self._time = time
        self._outbox = outbox
        self._picture_id = 0
        self._saved_at_s = -math.inf
        self.warm = False
        self.unsaved = 0

    def update(self, state: msg.CameraState | None, powered: bool) -> None:
        if not powered:
            self.warm, self.unsaved = False, 0
        elif state:
            if state.unsaved < self.unsaved:
                saved = self.unsaved - state.unsaved
                self._outbox.event("pictures_saved", "the camera wrote them out", pictures=saved)
                self._saved_at_s = -math.inf
            self.warm, self.unsaved = state.warm, state.unsaved
        steady_s = self._time.now.steady_s
        if self.unsaved and steady_s - self._saved_at_s > 2 * self._spec.save_s + 5:
            self._saved_at_s = steady_s
            self._outbox.send(msg.CameraSave(time_s=self._outbox.time_s))

    def trigger(self, request: msg.TargetRequest, utc_s: float) -> int:
        """Ask for an exposure at a time, and return the id that its result will carry."""
        self._picture_id += 1
        self._outbox.send(
            msg.CameraTrigger(
                time_s=self._outbox.time_s,
                picture_id=self._picture_id,
                trigger_time_s=self._time.clock_of_utc(utc_s) - self._spec.shutter_delay_s,
                target=request.name,
                lat_deg=request.lat_deg,
                lon_deg=request.lon_deg,
                alt_m=request.alt_m,
            )
        )
        return self._picture_id
