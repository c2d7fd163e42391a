"""Cosine cells, lit by the Sun and by the Earth."""

import math

from bus.messages import Message, SunCells
from config.profile import SunSensors
from sim_bridge.devices.device import Device, Platform
from sim_bridge.engine import TrueState
from sim_bridge.kernel.environment import EARTH_RADIUS_M
from sim_bridge.kernel.vectors import dot, norm, rotate_back, scale, unit


class SunCellArray(Device):
    def __init__(self, spec: SunSensors, platform: Platform) -> None:
        super().__init__("sun_sensors", spec.power_w, platform)
        self._noise = spec.noise
        self._cells = [(unit(normal), spec.bias * self._random.normal()) for normal in spec.normals]

    def report(self, state: TrueState, time_s: float) -> Message:
        radius_m = norm(state.position_gcrs_m)
        sun_body = rotate_back(state.q_gcrs_from_body, state.sun_gcrs)
        nadir_body = scale(
            rotate_back(state.q_gcrs_from_body, state.position_gcrs_m), -1 / radius_m
        )
        # The whole visible Earth is taken to be as bright as the ground straight below.
        glow = state.albedo * -dot(sun_body, nadir_body)
        noise = self._noise * self.fault_state.noise_factor
        outputs = []
        for normal, bias in self._cells:
            light = state.sunlight * max(dot(normal, sun_body), 0.0)
            if glow > 0:
                light += glow * earth_view_factor(dot(normal, nadir_body), radius_m)
            outputs.append(light + bias + self.fault_state.offset + noise * self._random.normal())
        return SunCells(time_s=time_s, illumination=self._unless_stuck(tuple(outputs)))


def earth_view_factor(cos_from_nadir: float, radius_m: float) -> float:
    """The share of a flat cell's cosine-weighted sky that the Earth fills."""
    sin_limb = EARTH_RADIUS_M / radius_m
    if abs(cos_from_nadir) >= sin_limb - 1e-9:
        return max(cos_from_nadir, 0.0) * sin_limb**2
    # The cell's own horizon cuts the Earth's disc.
    cos_limb = math.sqrt(1 - sin_limb**2)
    chord = math.sqrt(sin_limb**2 - cos_from_nadir**2)
    rim = sin_limb**2 * cos_from_nadir * math.atan2(chord, -cos_limb * cos_from_nadir)
    return (math.atan2(chord, cos_limb) + rim - cos_limb * chord) / math.pi
