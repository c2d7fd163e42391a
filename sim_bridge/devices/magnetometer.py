"""A three-axis magnetometer, close enough to the coils to feel them."""

from collections.abc import Sequence

from bus.messages import MagneticField, Message
from config import profile
from sim_bridge.devices.coil import CoilModel
from sim_bridge.devices.device import Device, Platform
from sim_bridge.engine import TrueState
from sim_bridge.kernel.vectors import ZERO, add, rotate_back, scale, transform


class MagnetometerModel(Device):
    def __init__(
        self, spec: profile.Magnetometer, coils: Sequence[CoilModel], platform: Platform
    ) -> None:
        super().__init__("magnetometer", spec.power_w, platform)
        self._spec = spec
        self._coils = coils
        self._bias_t = self._random.vector(spec.bias_t)
        # Each column has the profile's size, so no coil is felt less than the profile says.
        x, y, z = (scale(self._random.direction(), spec.coil_coupling_t_per_a_m2) for _ in range(3))
        self._coupling = (x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])

    def report(self, state: TrueState, time_s: float) -> Message:
        offset_t = self.fault_state.offset
        noise_t = self._random.vector(self._spec.noise_t)
        field_t = add(rotate_back(state.q_gcrs_from_body, state.field_gcrs_t), self._bias_t, 1.0)
        field_t = add(field_t, noise_t, self.fault_state.noise_factor)
        field_t = add(field_t, (offset_t, offset_t, offset_t), 1.0)
        for coil in self._coils:
            dipole_a_m2 = coil.lingering_dipole_body_a_m2(self._spec.coil_settling_s)
            if dipole_a_m2 != ZERO:
                field_t = add(field_t, transform(self._coupling, dipole_a_m2), 1.0)
        return MagneticField(time_s=time_s, field_body_t=self._unless_stuck(field_t))
