"""A star tracker that, once given a gain and an exposure, sends frames in place of quaternions."""

import math

from bus.messages import Message, StarCameraSettings, StarFrame, Vector
from config.profile import StarCamera, StarTrackers
from sim_bridge.clock import ROUNDING_S
from sim_bridge.devices.device import Platform
from sim_bridge.devices.star_sensor import ExposureSettings, Sky, StarSensor
from sim_bridge.devices.star_tracker import StarTracker
from sim_bridge.engine import TrueState
from sim_bridge.kernel.vectors import add, cross, rotate_back, scale
from sim_bridge.randomness import RandomStream

_SHADE_DEG = 0.2  # outside a cone, stray light falls by e in this angle
_LIGHT_M_S = 299_792_458.0
_EARTH_ORBIT_M_S = 29_785.0
_ECLIPTIC_POLE_GCRS = (0.0, -0.397777, 0.917482)


class StarCameraTracker(StarTracker):
    """Its frames hold stars only when its quaternion would not be nil, and share that noise."""

    def __init__(
        self,
        name: str,
        spec: StarTrackers,
        camera: StarCamera,
        misalignment_deg: Vector | None,
        focal_px: float | None,
        platform: Platform,
    ) -> None:
        super().__init__(name, spec, misalignment_deg, platform)
        self._camera = camera
        self.sensor = StarSensor(
            camera, focal_px, RandomStream(platform.seed, f"{name}/sensor").bits()
        )
        self._settings: ExposureSettings | None = None
        self._next_settings: tuple[float, ExposureSettings] | None = None

    def obey(self, command: Message) -> None:
        if isinstance(command, StarCameraSettings):
            settings = ExposureSettings(
                _within(command.gain_db, self._camera.gain_range_db),
                _within(command.exposure_s, self._camera.exposure_range_s),
            )
            if self._next_settings is None or self._next_settings[1] != settings:
                self._next_settings = self._engine.elapsed_s, settings

    def report(self, state: TrueState, time_s: float) -> Message | None:
        middle_s = state.elapsed_s - self._spec.latency_s
        if self._next_settings:
            given_s, settings = self._next_settings
            if given_s <= middle_s - settings.exposure_s / 2 + ROUNDING_S:
                if self._settings is None:
                    self._last_value = None  # a quaternion, which no frame can repeat
                self._settings, self._next_settings = settings, None
        if self._settings is None:
            return super().report(state, time_s)
        if not self._take_turn(self._spec.period_s):
            return None
        exposed = self._watch_until(middle_s)
        sky = self._sky(exposed) if self._acquired(state.elapsed_s) else None
        shade = math.exp(-max(self._clearance_deg(exposed), 0.0) / _SHADE_DEG)
        pixels = self.sensor.expose(
            sky, shade * self.sensor.blinding_e_s, self._settings, self.fault_state.noise_factor
        )
        return StarFrame(
            device=self.name,
            time_s=time_s,
            width_px=self._camera.size_px[0],
            height_px=self._camera.size_px[1],
            pixels=self._unless_stuck(pixels),
            exposure_time_s=self._clock.reading_s(middle_s),
            exposure_s=self._settings.exposure_s,
            gain_db=self._settings.gain_db,
        )

    def _on_switch(self) -> None:
        super()._on_switch()
        self._settings = self._next_settings = None
        if isinstance(self._last_value, bytes):
            self._last_value = None

    def _sky(self, state: TrueState) -> Sky:
        ahead_gcrs = cross(state.sun_gcrs, _ECLIPTIC_POLE_GCRS)
        velocity_gcrs_m_s = add(state.velocity_gcrs_m_s, ahead_gcrs, _EARTH_ORBIT_M_S)
        return Sky(
            self._clock.utc_s(state.elapsed_s),
            self._measure(state),
            rotate_back(self._q_body_from_sensor, state.rate_body_rad_s),
            scale(velocity_gcrs_m_s, 1 / _LIGHT_M_S),
        )


def _within(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])
