"""An integrating gyro. Its errors live in the kernel, where a wheel drive can read them too."""

import math

from bus.messages import GyroAngle, Message, Quaternion
from config.profile import GYRO_NAMES, Gyros
from sim_bridge.clock import ROUNDING_S
from sim_bridge.devices.device import Device, Platform
from sim_bridge.devices.mounting import wired_to
from sim_bridge.engine import TrueState
from sim_bridge.kernel.gyros import read_counter_rad
from sim_bridge.kernel.records import Record
from sim_bridge.kernel.vectors import norm, rotate, scale, turn, unit
from sim_bridge.randomness import RandomStream
from sim_bridge.world import given_or


class Gyro(Device):
    def __init__(self, name: str, spec: Gyros, platform: Platform) -> None:
        super().__init__(name, spec.power_w, platform)
        self._index = GYRO_NAMES.index(name)
        self._walk_rad_sqrt_s = math.radians(spec.random_walk_deg_sqrt_h) / 60
        self._counter_rad = 0.0

        record: Record = platform.engine.gyros[self._index]
        wired, sign = wired_to(name, platform.truth)
        nominal = scale(spec.axes[GYRO_NAMES.index(wired)], sign)
        self._offset_rad_s = sign * math.radians(spec.offset_deg_h[GYRO_NAMES.index(wired)]) / 3600
        record["axis_body"] = rotate(_triad_turn(platform), unit(nominal))
        scale_sigma = spec.scale_error_ppm * 1e-6 * platform.world.gyro_scale_error
        record["scale"] = norm(nominal) * (1 + scale_sigma * self._random.normal())
        # The drifting bias is no more than the profile's. A turn-on bias makes up the rest.
        bias_rad_s = math.radians(spec.bias_deg_h) / 3600
        times = given_or(platform.truth.gyro_bias_scale, platform.world.gyro_bias_scale)
        self._turn_on_sigma_rad_s = math.hypot(
            bias_rad_s * math.sqrt(max(times**2 - 1, 0.0)),
            math.radians(spec.turn_on_bias_deg_h) / 3600,
        )
        record["bias_sigma_rad_s"] = bias_rad_s * min(times, 1.0)
        record["bias_rad_s"] = record["bias_sigma_rad_s"] * self._random.normal()
        record["bias_time_constant_s"] = spec.bias_time_constant_s
        record["quantum_rad"] = math.radians(spec.quantum_deg)
        record["random_state"] = self._random.bits()
        self._record = record

    def report(self, state: TrueState, time_s: float) -> Message | None:
        interval_s = state.elapsed_s - self._reported_at_s
        if interval_s < ROUNDING_S:
            return None
        angle_rad = self._unless_stuck(self._take_angle_rad() + self.fault_state.offset)
        return GyroAngle(
            device=self.name, time_s=time_s, angle_rad=angle_rad, interval_s=interval_s
        )

    def _on_switch(self) -> None:
        self._take_angle_rad()
        drawn_rad_s = self._turn_on_sigma_rad_s * self._random.normal()
        self._record["turn_on_bias_rad_s"] = self._offset_rad_s + drawn_rad_s

    def _on_change(self) -> None:
        walk_rad_sqrt_s = self._walk_rad_sqrt_s * self.fault_state.noise_factor
        if walk_rad_sqrt_s != self._record["walk_rad_sqrt_s"]:
            self._read_counter_rad()  # the time until now had the old noise
            self._record["walk_rad_sqrt_s"] = walk_rad_sqrt_s
        self._record["working"] = self.working
        self._record["stuck"] = self.fault_state.stuck
        self._record["fault_offset_rad"] = self.fault_state.offset

    def _read_counter_rad(self) -> float:
        return read_counter_rad(self._engine.gyros, self._index, self._engine.elapsed_s)

    def _take_angle_rad(self) -> float:
        """End one interval and begin the next."""
        before_rad, self._counter_rad = self._counter_rad, self._read_counter_rad()
        self._reported_at_s = self._engine.elapsed_s
        return self._counter_rad - before_rad


def _triad_turn(platform: Platform) -> Quaternion:
    """Each of the three draws the same rotation, which is the triad's."""
    random = RandomStream(platform.seed, "gyro triad")
    drawn_deg = random.vector(platform.world.gyro_misalignment_deg)
    rotation_deg = given_or(platform.truth.gyro_misalignment_deg, drawn_deg)
    return turn(scale(rotation_deg, math.radians(1)))
