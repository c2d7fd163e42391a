"""A star tracker, from its mounting to the late, noisy quaternion that it reports."""

import math

from bus.messages import Message, Quaternion, StarFix, Vector
from config.profile import StarTrackers
from sim_bridge.clock import ROUNDING_S
from sim_bridge.devices.device import Device, Platform
from sim_bridge.engine import TrueState
from sim_bridge.kernel.environment import EARTH_RADIUS_M
from sim_bridge.kernel.vectors import Z, add, angle_rad, frame, multiply, norm, rotate, scale, turn

_RAD_PER_ARCSEC = math.radians(1 / 3600)
_LOOK_STEP_S = 1.0  # how finely the view is checked between rounds


class StarTracker(Device):
    def __init__(
        self, name: str, spec: StarTrackers, misalignment_deg: Vector | None, platform: Platform
    ) -> None:
        super().__init__(name, spec.power_w, platform)
        self._spec = spec
        mounting = spec.mountings[spec.names.index(name)]
        drawn_deg = self._random.vector(platform.world.tracker_misalignment_deg)
        turn_deg = add(misalignment_deg or drawn_deg, mounting.alignment_deg, 1.0)
        error = turn(scale(turn_deg, math.radians(1)))
        self._q_body_from_sensor = multiply(error, frame(mounting.boresight, mounting.x_axis))
        self._boresight_body = rotate(self._q_body_from_sensor, Z)
        self._looked_at_s = 0.0
        self._clear_since_s = math.inf

    def report(self, state: TrueState, time_s: float) -> Message | None:
        if not self._take_turn(self._spec.period_s):
            return None
        exposure_s = state.elapsed_s - self._spec.latency_s
        q = None
        if exposure_s >= self._powered_at_s:
            exposed = self._watch_until(exposure_s)
            if self._acquired(state.elapsed_s):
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

    def _acquired(self, elapsed_s: float) -> bool:
        return elapsed_s - self._clear_since_s >= self._spec.acquisition_s - ROUNDING_S

    def _sees(self, state: TrueState) -> bool:
        slow = math.degrees(norm(state.rate_body_rad_s)) <= self._spec.max_rate_deg_s
        return slow and self._clearance_deg(state) >= 0

    def _clearance_deg(self, state: TrueState) -> float:
        """How far the boresight is outside the nearest cone; negative inside one."""
        spec = self._spec
        boresight = rotate(state.q_gcrs_from_body, self._boresight_body)
        limb_deg = math.degrees(math.asin(EARTH_RADIUS_M / norm(state.position_gcrs_m)))
        earth_deg = max(limb_deg + spec.earth_limb_exclusion_deg, spec.earth_centre_exclusion_deg)
        cones = (
            (state.sun_gcrs, spec.sun_exclusion_deg),
            (scale(state.position_gcrs_m, -1.0), earth_deg),
            (add(state.moon_gcrs_m, state.position_gcrs_m, -1.0), spec.moon_exclusion_deg),
        )
        return min([math.degrees(angle_rad(boresight, axis)) - size for axis, size in cones])

    def _measure(self, state: TrueState) -> Quaternion:
        x, y, z = self._random.vector(_RAD_PER_ARCSEC * self.fault_state.noise_factor)
        across, about = self._spec.noise_across_arcsec, self._spec.noise_about_arcsec
        error = turn((x * across + math.radians(self.fault_state.offset), y * across, z * about))
        w, x, y, z = multiply(multiply(state.q_gcrs_from_body, self._q_body_from_sensor), error)
        return (w, x, y, z) if self._random.normal() > 0 else (-w, -x, -y, -z)
