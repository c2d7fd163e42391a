"""A magnetic torquer."""

import math
from collections.abc import Mapping

from bus.messages import CoilCurrent, Message, Vector
from config import profile
from sim_bridge.clock import ROUNDING_S
from sim_bridge.devices.device import Device, Platform
from sim_bridge.devices.mounting import actuator_as_built, wired_to
from sim_bridge.kernel.vectors import ZERO, scale


class CoilModel(Device):
    """`power_w` and `dipole_body_a_m2` follow the current."""

    def __init__(self, name: str, coils: Mapping[str, profile.Coil], platform: Platform) -> None:
        """The driver is this name's, and the winding is the one that it is wired to."""
        super().__init__(name, 0.0, platform)
        wired, sign = wired_to(name, platform.truth)
        spec, winding = coils[name], coils[wired]
        axis, gain = actuator_as_built(wired, winding.axis, sign, platform.truth, platform.seed)
        self.dipole_body_a_m2 = ZERO
        self._expiry_s = math.inf
        self._spec = spec
        self._dipole_per_a = scale(axis, gain * winding.turns * winding.area_m2)
        self._resistance_ohm = winding.resistance_ohm
        self._quantum_a: float = spec.max_current_a / (2**spec.current_bits - 1)
        self._last_dipole_body_a_m2 = ZERO
        self._stopped_at_s = -math.inf

    @property
    def stop_due_s(self) -> float:
        """When the command expires. A stuck coil carries on until the fault ends."""
        return math.inf if self.fault_state.stuck else self._expiry_s

    def obey(self, command: Message) -> None:
        if isinstance(command, CoilCurrent) and not self.fault_state.stuck:
            limit_a = self._spec.max_current_a
            wanted_a = min(max(command.current_a, -limit_a), limit_a)
            if command.valid_for_s > 0:
                self._drive(round(wanted_a / self._quantum_a) * self._quantum_a)
                self._expiry_s = self._engine.elapsed_s + command.valid_for_s
            else:
                self.stop()

    def stop(self) -> None:
        self._drive(0.0)
        self._expiry_s = math.inf

    def lingering_dipole_body_a_m2(self, settling_s: float) -> Vector:
        """The dipole, as seen by a sensor that takes `settling_s` to recover from one."""
        recovering = self._engine.elapsed_s - self._stopped_at_s < settling_s - ROUNDING_S
        return self._last_dipole_body_a_m2 if self.power_w or recovering else ZERO

    def _on_change(self) -> None:
        if not self.working:
            self.stop()

    def _drive(self, current_a: float) -> None:
        self.dipole_body_a_m2 = scale(self._dipole_per_a, current_a)
        if current_a:
            self._last_dipole_body_a_m2 = self.dipole_body_a_m2
        elif self.power_w:
            self._stopped_at_s = self._engine.elapsed_s
        self.power_w = current_a * current_a * self._resistance_ohm
