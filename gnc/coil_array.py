"""Three magnetic coils: currents for a dipole, and the dipole of currents."""

from collections.abc import Sequence

import numpy as np

from config.profile import Coil
from gnc.vectors import Vec, add_scaled, apply, clamp, combine, dot, mat, norm, scale, unit

_LEAST_LEVER = 0.1  # With less of the field than this along a coil, the others cannot stand in.


class CoilArray:
    def __init__(self, coils: Sequence[Coil]) -> None:
        self.names = tuple(coil.name for coil in coils)
        self._limits_a = tuple(coil.max_current_a for coil in coils)
        self._quanta_a = tuple(coil.max_current_a / (2**coil.current_bits - 1) for coil in coils)
        self._dipoles_per_a = tuple(
            scale(unit(coil.axis), coil.turns * coil.area_m2) for coil in coils
        )
        self._currents_per_dipole = mat(np.linalg.inv(np.transpose(self._dipoles_per_a)))
        self.nominal_residual_a_m2 = self.dipole_a_m2([-coil.trim_current_a for coil in coils])
        self.weakest_a_m2 = min(coil.turns * coil.area_m2 * coil.max_current_a for coil in coils)

    def dipole_a_m2(self, currents_a: Sequence[float]) -> Vec:
        return combine(self._dipoles_per_a, currents_a)

    def without_coil(self, name: str, dipole_a_m2: Vec, field_t: Vec) -> Vec:
        """A dipole of the same torque that needs as little of one coil as the field allows.

        A dipole along the field gives no torque, so any amount of that may be added.
        """
        row = self._currents_per_dipole[self.names.index(name)]
        along = dot(row, field_t)
        weight = along**2 + (_LEAST_LEVER * norm(row) * norm(field_t)) ** 2
        if not weight:
            return dipole_a_m2
        return add_scaled(dipole_a_m2, field_t, -dot(row, dipole_a_m2) * along / weight)

    def currents_a(self, trim_a_m2: Vec, control_a_m2: Vec) -> list[float]:
        """The whole trim, and as much of the control dipole as fits, with its direction kept."""
        trims_a = apply(self._currents_per_dipole, trim_a_m2)
        controls_a = apply(self._currents_per_dipole, control_a_m2)
        fits = 1.0
        for trim_a, control_a, limit_a in zip(trims_a, controls_a, self._limits_a, strict=True):
            room_a = max(0.0, limit_a - (trim_a if control_a > 0 else -trim_a))
            if abs(control_a) * fits > room_a:
                fits = room_a / abs(control_a)
        return [
            round(clamp(trim_a + fits * control_a, -limit_a, limit_a) / quantum_a) * quantum_a
            for trim_a, control_a, limit_a, quantum_a in zip(
                trims_a, controls_a, self._limits_a, self._quanta_a, strict=True
            )
        ]
