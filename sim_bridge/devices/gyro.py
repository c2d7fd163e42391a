"""An integrating gyro. Its errors live in the kernel, where a wheel drive can read them too."""

import math

from bus.messages import GyroAngle, Message
from config.profile import GYRO_NAMES, Gyros
from sim_bridge.clock import ROUNDING_S
from sim_bridge.devices.device import Device, Platform
from sim_bridge.engine import TrueState
from sim_bridge.kernel.gyros import read_counter_rad
from sim_bridge.kernel.records import Record


class Gyro(Device):
    def __init__(self, name: str, spec: Gyros, platform: Platform) -> None:
        super().__init__(name, spec.power_w, platform)
        self._index = GYRO_NAMES.index(name)
        self._walk_rad_sqrt_s = math.radians(spec.random_walk_deg_sqrt_h) / 60
        self._counter_rad = 0.0

        record: Record = platform.engine.gyros[self._index]
        record["scale"] = 1 + spec.scale_error_ppm * 1e-6 * self._random.normal()
        record["bias_sigma_rad_s"] = math.radians(spec.bias_deg_h) / 3600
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
