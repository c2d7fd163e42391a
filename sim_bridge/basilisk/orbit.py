"""The true orbit by Basilisk, from the built-in orbit's state just before the start.

It is integrated ahead of the attitude, which has no effect on it, so that the field, the eclipses
and the contacts can be tabulated along it.
"""

from array import array

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import dragDynamicEffector

from bus.messages import Vector
from config.elements import Elements
from config.profile import Body
from sim_bridge import earth
from sim_bridge.basilisk.panel import uniform_box
from sim_bridge.basilisk.spacecraft import PointMass
from sim_bridge.kernel.environment import EARTH_RATE_RAD_S, TABLE_STEP_S
from sim_bridge.kernel.records import Floats, vector
from sim_bridge.kernel.vectors import cross
from sim_bridge.orbit import TrueOrbit

_FIRST_ROW_S = -5 * TABLE_STEP_S  # before the first table's margin
_STEPS_A_ROW = 4
_FIVE_POINT_SLOPE = np.array([1, -8, 0, 8, -1]) / 12


class _Cannonball(PointMass):
    """It meets the air with the mean area of the profile's box: a quarter of its surface."""

    def __init__(
        self, start_utc_s: float, position_m: Vector, velocity_m_s: Vector, body: Body
    ) -> None:
        super().__init__(start_utc_s, position_m, velocity_m_s)
        x_m, y_m, z_m = body.size_m
        self._craft.hub.mHub = uniform_box(np.array(body.inertia_kg_m2), body.size_m).mass_kg
        self._drag = dragDynamicEffector.DragDynamicEffector()
        self._drag.coreParams.projectedArea = (x_m * y_m + y_m * z_m + z_m * x_m) / 2
        self._drag.coreParams.dragCoeff = body.drag_coefficient
        self._air, self._wind = messaging.AtmoPropsMsgPayload(), messaging.WindMsgPayload()
        self._air_message, self._wind_message = messaging.AtmoPropsMsg(), messaging.WindMsg()
        self._drag.atmoDensInMsg.subscribeTo(self._air_message)
        self._drag.windVelInMsg.subscribeTo(self._wind_message)
        self._craft.addDynamicEffector(self._drag)
        self._modules.insert(0, self._drag)

    def step_to(self, elapsed_s: float) -> None:
        position_m = self.position_gcrs_m
        # The height needs only the Earth's axis, for which GCRS's is near enough.
        self._air.neutralDensity = earth.air_density_kg_m3(np.array([position_m]))[0]
        self._wind.v_air_N = cross((0.0, 0.0, EARTH_RATE_RAD_S), position_m)
        self._air_message.write(self._air)
        self._wind_message.write(self._wind)
        super().step_to(elapsed_s)


class BasiliskOrbit(TrueOrbit):
    def __init__(
        self, elements: Elements, start_utc_s: float, seed: int | None, body: Body | None = None
    ) -> None:
        """With a `body`, the air slows it."""
        super().__init__(elements, start_utc_s, seed)
        about_s = _FIRST_ROW_S + TABLE_STEP_S * np.arange(-2.0, 3.0)
        teme_m = super().position_teme_m(about_s)
        gcrs_m = np.einsum("nji,nj->ni", self._teme_from_gcrs(about_s), teme_m)
        velocity_m_s = _FIVE_POINT_SLOPE @ gcrs_m / TABLE_STEP_S
        start = start_utc_s + _FIRST_ROW_S, vector(gcrs_m[2]), vector(velocity_m_s)
        self._orbiter = _Cannonball(*start, body) if body else PointMass(*start)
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
