"""The true orbit by Basilisk, from the built-in orbit's state just before the start.

It is integrated ahead of the attitude, which has no effect on it, so that the field, the eclipses
and the contacts can be tabulated along it.
"""

from array import array

import numpy as np

from config.elements import Elements
from sim_bridge import earth
from sim_bridge.basilisk.spacecraft import PointMass
from sim_bridge.kernel.environment import TABLE_STEP_S
from sim_bridge.kernel.records import Floats, vector
from sim_bridge.orbit import TrueOrbit

_FIRST_ROW_S = -5 * TABLE_STEP_S  # before the first table's margin
_STEPS_A_ROW = 4
_FIVE_POINT_SLOPE = np.array([1, -8, 0, 8, -1]) / 12


class BasiliskOrbit(TrueOrbit):
    def __init__(self, elements: Elements, start_utc_s: float, seed: int | None) -> None:
        super().__init__(elements, start_utc_s, seed)
        about_s = _FIRST_ROW_S + TABLE_STEP_S * np.arange(-2.0, 3.0)
        teme_m = super().position_teme_m(about_s)
        gcrs_m = np.einsum("nji,nj->ni", self._teme_from_gcrs(about_s), teme_m)
        velocity_m_s = _FIVE_POINT_SLOPE @ gcrs_m / TABLE_STEP_S
        self._orbiter = PointMass(
            start_utc_s + _FIRST_ROW_S, vector(gcrs_m[2]), vector(velocity_m_s)
        )
        self._orbiter.begin()
        self._rows_gcrs_m = array("d", gcrs_m[2])

    def position_teme_m(self, elapsed_s: Floats) -> Floats:
        """The times must be those of a table's rows."""
        rows = np.rint((elapsed_s - _FIRST_ROW_S) / TABLE_STEP_S).astype(int)
        for row in range(len(self._rows_gcrs_m) // 3 - 1, rows.max()):
            for step in range(1, _STEPS_A_ROW + 1):
                self._orbiter.step_to((row + step / _STEPS_A_ROW) * TABLE_STEP_S)
            self._rows_gcrs_m.extend(self._orbiter.position_gcrs_m)
        gcrs_m = np.frombuffer(self._rows_gcrs_m).reshape(-1, 3)[rows]
        return np.asarray(np.einsum("nij,nj->ni", self._teme_from_gcrs(elapsed_s), gcrs_m))

    def _teme_from_gcrs(self, elapsed_s: Floats) -> Floats:
        utc_s = self._start_utc_s + elapsed_s
        return np.asarray(earth.itrs_from_teme(utc_s).swapaxes(1, 2) @ earth.itrs_from_gcrs(utc_s))
