"""A star tracker, from its mounting to the late, noisy quaternion that it reports."""

import math

from bus.messages import Message, Quaternion, StarFix, Vector
from config.profile import StarTrackers
from sim_bridge.clock import ROUNDING_S
from sim_bridge.devices.device import Device, Platform
from sim_bridge.engine import TrueState
from sim_bridge.kernel.surroundings import EARTH_RADIUS_M
from sim_bridge.kernel.vectors import Z, add, dot, frame, multiply, norm, rotate, scale, turn

_MOUNTING_SIGMA_DEG = 0.005
_RAD_PER_ARCSEC = math.radians(1 / 3600)
_LOOK_STEP_S = 1.0  # how finely the view is checked between rounds


class StarTracker(Device):
    def __init__(
        self, name: str, spec: StarTrackers, misalignment_deg: Vector | None, platform: Platform
    ) -> None:
        super().__init__(name, spec.power_w, platform)
        self._spec = spec
        mounting = spec.mountings[spec.names.index(name)]
        drawn_deg = self._random.vector(_MOUNTING_SIGMA_DEG)
        error = turn(scale(misalignment_deg or drawn_deg, math.radians(1)))
        self._q_body_from_sensor = multiply(error, frame(mounting.boresight, mounting.x_axis))
        self._boresight_body = rotate(self._q_body_from_sensor, Z)
        self._cos_sun = math.cos(math.radians(spec.sun_exclusion_deg))
        self._cos_moon = math.cos(math.radians(spec.moon_exclusion_deg))
        self._looked_at_s = 0.0
        self._clear_since_s = math.inf

    def report(self, state: TrueState, time_s: float) -> Message | None:
        if not self._take_turn(self._spec.period_s):
            return None
        exposure_s = state.elapsed_s - self._spec.latency_s
        q = None
        if exposure_s >= self._powered_at_s:
            exposed = self._watch_until(exposure_s)
            if state.elapsed_s - self._clear_since_s >= self._spec.acquisition_s - ROUNDING_S:
                q = self._measure(exposed)
        return StarFix(
            device=self.name,
            time_s=time_s,
            exposure_time_s=self._clock.reading_s(exposure_s),
            q_gcrs_from_sensor=self._unless_stuck(q),
        )

    def _on_switch(self) -> None:
        self._looked_at_s = -math.inf
        self._clear_since_s = math.inf

    def _watch_until(self, exposure_s: float) -> TrueState:
        """Catch up on the view since the last round, as far back as can bear on this exposure."""
        look_s = max(
            self._looked_at_s + _LOOK_STEP_S,
            self._powered_at_s,
            exposure_s - self._spec.acquisition_s,
        )
        while look_s < exposure_s:
            self._look(look_s)
            look_s += _LOOK_STEP_S
        return self._look(exposure_s)

    def _look(self, elapsed_s: float) -> TrueState:
        state = self._engine.state_at(elapsed_s)
        self._clear_since_s = min(self._clear_since_s, elapsed_s) if self._sees(state) else math.inf
        self._looked_at_s = elapsed_s
        return state

    def _sees(self, state: TrueState) -> bool:
        spec = self._spec
        if math.degrees(norm(state.rate_body_rad_s)) > spec.max_rate_deg_s:
            return False
        boresight = rotate(state.q_gcrs_from_body, self._boresight_body)
        radius_m = norm(state.position_gcrs_m)
        limb_deg = math.degrees(math.asin(EARTH_RADIUS_M / radius_m))
        earth_deg = max(limb_deg + spec.earth_limb_exclusion_deg, spec.earth_centre_exclusion_deg)
        cos_earth = math.cos(math.radians(min(earth_deg, 180.0)))
        to_moon_m = add(state.moon_gcrs_m, state.position_gcrs_m, -1.0)
        return (
            dot(boresight, state.sun_gcrs) <= self._cos_sun
            and -dot(boresight, state.position_gcrs_m) <= cos_earth * radius_m
            and dot(boresight, to_moon_m) <= self._cos_moon * norm(to_moon_m)
        )

    def _measure(self, state: TrueState) -> Quaternion:
        x, y, z = self._random.vector(_RAD_PER_ARCSEC * self.condition.noise_factor)
        across, about = self._spec.noise_across_arcsec, self._spec.noise_about_arcsec
        error = turn((x * across + math.radians(self.condition.offset), y * across, z * about))
        w, x, y, z = multiply(multiply(state.q_gcrs_from_body, self._q_body_from_sensor), error)
        return (w, x, y, z) if self._random.normal() > 0 else (-w, -x, -y, -z)
