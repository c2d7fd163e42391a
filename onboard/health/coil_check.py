"""Finds a coil that does not obey. Coils have no telemetry, but the magnetometer feels them.

Each in turn is pulsed one way and then the other, which leaves no net torque.
"""

import math
from collections import Counter
from collections.abc import Sequence, Set

from gnc.maths.vectors import Vec, dot, norm, sub, unit
from gnc.spacecraft import SpacecraftModel
from onboard.types import FaultReport, Severity, Symptom

_PULSE = 0.3  # of the full current
_LEAST_SIGMAS = 30.0  # so that even a noisy magnetometer feels it
_FIRST_REST_S = 120.0
_LONGEST_REST_S = 3600.0
_MOST_ROUNDS_UNHEARD = 40
_ROUNDS_A_PULSE = 3  # A command may be lost.
_TRIES = 3
_RUNAWAY = 0.25  # of a coil's full dipole


class CoilCheck:
    """While `running`, `currents_a` replaces what the coils would otherwise carry."""

    def __init__(self, craft: SpacecraftModel) -> None:
        self._craft = craft
        spec, coils = craft.profile.magnetometer, craft.profile.coils
        coupling_t_a_m2, noise_t = (spec.coil_coupling_t_per_a_m2, spec.noise_t) if spec else (0, 1)
        self._pulses_a = {coil.name: _PULSE * coil.max_current_a for coil in coils}
        self._swings_t = {
            c.name: 2 * self._pulses_a[c.name] * c.turns * c.area_m2 * coupling_t_a_m2
            for c in coils
        }
        self._possible = min(self._swings_t.values()) > _LEAST_SIGMAS * noise_t
        self._steps: list[tuple[str, int]] = []
        self._fields_t: dict[str, list[Vec]] = {}
        self._unheard = self._rounds = 0
        self._unfelt: Counter[str] = Counter()
        self._felt_any = False
        self._next_s, self._rest_s = -math.inf, _FIRST_REST_S

    @property
    def running(self) -> bool:
        return bool(self._steps)

    @property
    def currents_a(self) -> tuple[float, ...]:
        pulsed, way = self._steps[0]
        return tuple(way * pulse_a * (name == pulsed) for name, pulse_a in self._pulses_a.items())

    def doubt(self, steady_s: float, dipole_a_m2: Vec, usable: Set[str]) -> list[FaultReport]:
        """Something is amiss that a coil could cause. A vain test is repeated less often."""
        if not (self._possible and "magnetometer" in usable):
            return self._blame_by_dipole(sub(dipole_a_m2, self._craft.coils.nominal_residual_a_m2))
        if steady_s >= self._next_s and not self._steps:
            names = [name for name in self._pulses_a if name in usable]
            self._unfelt.clear()
            self._felt_any = False
            self._begin(names)
            self._next_s = steady_s + self._rest_s
            self._rest_s = min(2 * self._rest_s, _LONGEST_REST_S)
        return []

    def take(
        self, field_body_t: Vec | None, tests_a: Sequence[tuple[float, ...] | None]
    ) -> list[FaultReport]:
        """The reading at the end of a round, and the test currents that it may have carried."""
        if not self._steps:
            return []
        if field_body_t is None or set(tests_a) != {self.currents_a}:
            self._unheard += 1
            self._steps = self._steps if self._unheard < _MOST_ROUNDS_UNHEARD else []
            return []
        self._rounds, self._unheard = self._rounds + 1, 0
        if self._rounds % _ROUNDS_A_PULSE:
            return []
        self._fields_t.setdefault(self._steps.pop(0)[0], []).append(field_body_t)
        return [] if self._steps else self._judge()

    def _begin(self, names: list[str]) -> None:
        self._steps = [(name, way) for name in names for way in (1, -1)]
        self._fields_t, self._unheard, self._rounds = {}, 0, 0

    def _judge(self) -> list[FaultReport]:
        swings_t = {name: norm(sub(*pair)) for name, pair in self._fields_t.items()}
        unfelt = [name for name, swing_t in swings_t.items() if swing_t < self._swings_t[name] / 3]
        self._felt_any |= len(unfelt) < len(swings_t)
        self._unfelt.update(unfelt)
        if not (unfelt and self._felt_any):  # If none is felt, the magnetometer is the likelier.
            return []
        if self._unfelt[unfelt[0]] < _TRIES:
            self._begin(unfelt)
            return []
        self._rest_s = _FIRST_REST_S
        return [_failed(name, "the magnetometer does not feel it") for name in unfelt]

    def _blame_by_dipole(self, error_a_m2: Vec) -> list[FaultReport]:
        """The trim chases the estimate, which so runs away along a coil that does not obey."""
        return [
            _failed(c.name, "the dipole along it does not follow its current")
            for c in self._craft.profile.coils
            if abs(dot(error_a_m2, unit(c.axis))) > _RUNAWAY * c.turns * c.area_m2 * c.max_current_a
        ]


def _failed(coil: str, detail: str) -> FaultReport:
    return FaultReport(coil, Symptom.INCONSISTENT, detail, Severity.FAILED)
