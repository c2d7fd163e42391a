"""An infrared horizon sensor along +z, which works by day and by night."""

import math

from bus.messages import Horizon, Message, Vector
from config import profile
from sim_bridge.devices.device import Device, Platform
from sim_bridge.engine import TrueState
from sim_bridge.kernel.vectors import add, rotate, rotate_back, scale, turn, unit


class HorizonSensorModel(Device):
    def __init__(self, spec: profile.HorizonSensor, platform: Platform) -> None:
        super().__init__("horizon_sensor", spec.power_w, platform)
        self._cos_half_field = math.cos(math.radians(spec.half_field_deg))
        self._noise_rad = math.radians(spec.noise_deg)
        self._bias_rad = self._random.vector(math.radians(spec.bias_deg))

    def report(self, state: TrueState, time_s: float) -> Message:
        return Horizon(time_s=time_s, nadir_body=self._unless_stuck(self._measure(state)))

    def _measure(self, state: TrueState) -> Vector | None:
        nadir_body = rotate_back(state.q_gcrs_from_body, scale(unit(state.position_gcrs_m), -1.0))
        if nadir_body[2] < self._cos_half_field:
            return None
        noise_rad = self._random.vector(self._noise_rad)
        seen = rotate(
            turn(add(self._bias_rad, noise_rad, self.fault_state.noise_factor)), nadir_body
        )
        return unit(add(seen, (1.0, 1.0, 1.0), self.fault_state.offset))
