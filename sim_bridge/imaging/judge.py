"""Turn each finished run of the camera into captures and an image, for the truth sink."""

import math

import numpy as np

from bus.messages import CameraTrigger, Vector
from config import profile
from sim_bridge import earth
from sim_bridge.clock import SpacecraftClock
from sim_bridge.devices.camera import CameraModel
from sim_bridge.devices.camera_run import CameraRun
from sim_bridge.engine import TrueState
from sim_bridge.imaging.geometry import ViewingGeometry
from sim_bridge.imaging.scoring import ImageQualityModel
from sim_bridge.imaging.sky import ra_dec_deg, sky_sight_gcrs
from sim_bridge.kernel.vectors import add, angle_rad, rotate
from sim_bridge.truth import Capture, SkyCapture, TruthRow, TruthSink


class ImageScorer:
    def __init__(
        self, spec: profile.Camera, camera: CameraModel, clock: SpacecraftClock, sink: TruthSink
    ) -> None:
        self._camera = camera
        self._clock = clock
        self._sink = sink
        self._quality = ImageQualityModel(spec)

    def score(self, run: CameraRun) -> None:
        trigger = run.trigger
        on_the_ground = False
        for row, state in run.aimed:
            if sight_gcrs := sky_sight_gcrs(trigger, state):
                self._sink.sky_capture(self._sky_capture(trigger, sight_gcrs, row, state))
            else:
                self._sink.capture(self._capture(trigger, row))
                on_the_ground = True
        if on_the_ground:
            utc_s = np.array([self._clock.utc_s(state.elapsed_s) for state in run.states])
            view = ViewingGeometry(
                run.states, utc_s, self._camera.q_body_from_camera, trigger.alt_m
            )
            self._sink.image(self._quality.score(trigger, view, utc_s))

    def _capture(self, trigger: CameraTrigger, row: TruthRow) -> Capture:
        place = trigger.lat_deg, trigger.lon_deg, trigger.alt_m
        sight_m = add(earth.place_gcrs_m(*place, row.utc_s), row.position_gcrs_km, -1e3)
        return Capture(row.utc_s, trigger.target, *place, self._error_deg(sight_m, row))

    def _sky_capture(
        self, trigger: CameraTrigger, sight_gcrs: Vector, row: TruthRow, state: TrueState
    ) -> SkyCapture:
        sight_itrs = earth.itrs_from_gcrs(np.array([row.utc_s]))[0] @ sight_gcrs
        ground_m, _ = earth.meet_ground(np.array(state.position_itrs_m), sight_itrs)
        hidden = bool(np.isfinite(ground_m).all())
        error_deg = self._error_deg(sight_gcrs, row)
        sight_deg = ra_dec_deg(sight_gcrs)
        return SkyCapture(row.utc_s, trigger.target, *sight_deg, error_deg, hidden, trigger.preview)

    def _error_deg(self, sight_gcrs: Vector, row: TruthRow) -> float:
        boresight_gcrs = rotate(row.q_gcrs_from_body, self._camera.boresight_body)
        return math.degrees(angle_rad(boresight_gcrs, sight_gcrs))
