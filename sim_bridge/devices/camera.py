"""The camera: warm-up, time-tagged exposures, and saving."""

import math
from collections import deque

from bus.messages import CameraSave, CameraState, CameraTrigger, CaptureResult, Message
from config import profile
from sim_bridge import earth
from sim_bridge.clock import ROUNDING_S
from sim_bridge.devices.device import Device, Platform
from sim_bridge.devices.storage import Storage
from sim_bridge.engine import TrueState
from sim_bridge.kernel.records import SAME_INSTANT_S
from sim_bridge.kernel.vectors import X, Y, Z, add, angle_rad, rotate, scale, turn
from sim_bridge.truth import Capture, TruthRow

_BORESIGHT_SIGMA_DEG = 0.02
_SHUTTER_SIGMA_S = 0.01
_FULL = "storage is full"


class Camera(Device):
    def __init__(
        self,
        spec: profile.Camera,
        misalignment_deg: tuple[float, float] | None,
        storage: Storage,
        platform: Platform,
    ) -> None:
        super().__init__("camera", spec.power_w, platform)
        self._spec = spec
        self._storage = storage
        drawn_deg = self._random.vector(_BORESIGHT_SIGMA_DEG)[:2]
        about_x, about_y = map(math.radians, misalignment_deg or drawn_deg)
        self.boresight_body = rotate(turn(scale(Y, about_y)), rotate(turn(scale(X, about_x)), Z))
        self._delay_s = max(spec.shutter_delay_s + _SHUTTER_SIGMA_S * self._random.normal(), 0.0)
        self._pending: dict[int, tuple[float, CameraTrigger]] = {}  # with its exposure's time
        self._answers: list[tuple[int, str | None]] = []
        self._unsaved = 0
        self._saves_done_s: deque[float] = deque()  # one for each picture that is being saved

    @property
    def next_answer_s(self) -> float:
        return self._engine.elapsed_s if self._answers else self._next_exposure_s()

    @property
    def next_event_s(self) -> float:
        exposure_s = self._next_exposure_s()
        return min(exposure_s, self._saves_done_s[0]) if self._saves_done_s else exposure_s

    def obey(self, command: Message) -> None:
        if isinstance(command, CameraTrigger):
            self._arm(command)
        elif isinstance(command, CameraSave):
            waiting = self._unsaved - len(self._saves_done_s)
            self._saves_done_s.extend([self._engine.elapsed_s + self._spec.save_s] * waiting)

    def report(self, state: TrueState, time_s: float) -> Message:
        return CameraState(time_s=time_s, warm=self._warm(), unsaved=self._unsaved)

    def take_answers(self, time_s: float) -> list[Message]:
        answers, self._answers = self._answers, []
        return [CaptureResult(time_s=time_s, picture_id=n, failure=why) for n, why in answers]

    def update(self) -> list[CameraTrigger]:
        """Finish the saves and take the pictures that are due, and return those pictures."""
        due_s = self._engine.elapsed_s + SAME_INSTANT_S
        while self._saves_done_s and self._saves_done_s[0] <= due_s:
            self._saves_done_s.popleft()
            self._unsaved -= 1
            self._storage.pictures += 1
        taken = []
        for trigger in [trigger for at_s, trigger in self._pending.values() if at_s <= due_s]:
            del self._pending[trigger.picture_id]
            full = self._full()
            self._answers.append((trigger.picture_id, _FULL if full else None))
            if not full:
                self._unsaved += 1
                taken.append(trigger)
        return taken

    def judge(self, trigger: CameraTrigger, row: TruthRow) -> Capture:
        """How far the boresight was from the trigger's aim point, in the state `row`."""
        place = trigger.lat_deg, trigger.lon_deg, trigger.alt_m
        sight_m = add(earth.place_gcrs_m(*place, row.utc_s), row.position_gcrs_km, -1e3)
        error_rad = angle_rad(rotate(row.q_gcrs_from_body, self.boresight_body), sight_m)
        return Capture(row.utc_s, trigger.target, *place, math.degrees(error_rad))

    def _on_change(self) -> None:
        if not self.working:
            self._pending.clear()
            self._saves_done_s.clear()
        if not self.powered:
            self._unsaved = 0

    def _arm(self, trigger: CameraTrigger) -> None:
        self._pending.pop(trigger.picture_id, None)
        now_s, fire_s = self._engine.elapsed_s, self._clock.elapsed_s(trigger.trigger_time_s)
        if not self._warm():
            self._answers.append((trigger.picture_id, "the camera is not warm"))
        elif fire_s < now_s - ROUNDING_S:
            self._answers.append((trigger.picture_id, "the time tag is past"))
        elif self._full():
            self._answers.append((trigger.picture_id, _FULL))
        else:
            self._pending[trigger.picture_id] = max(fire_s, now_s) + self._delay_s, trigger

    def _next_exposure_s(self) -> float:
        return min(at_s for at_s, _ in self._pending.values()) if self._pending else math.inf

    def _warm(self) -> bool:
        return self._engine.elapsed_s - self._powered_at_s >= self._spec.warm_up_s - ROUNDING_S

    def _full(self) -> bool:
        return self._storage.pictures + self._unsaved >= self._spec.storage_pictures
