"""The spacecraft with Basilisk's own wheel friction and imbalance, hinged panel and drag."""

import math

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.simulation import facetDragDynamicEffector, reactionWheelStateEffector

from bus.messages import Vector
from config.errors import InputError
from config.scenario import BasiliskSettings
from sim_bridge.basilisk.panel import split_off_panel, uniform_box
from sim_bridge.basilisk.spacecraft import BasiliskSpacecraft, is_possible_inertia
from sim_bridge.kernel.records import Record, Records, vector
from sim_bridge.kernel.vectors import cross, scale, unit

_STRIBECK_RAD_S = 0.1  # assumed: the speed, about 1 rpm, at which friction peaks at the stiction
_PANEL_STEP_RAD = 0.2  # Runge-Kutta then adds 2e-6 to the mode's damping ratio.
_ROTOR_STEP_RAD = 2.0  # Near a whole turn, the imbalance would alias into a steady torque.


class FlexibleSpacecraft(BasiliskSpacecraft):
    """It is held on the tabulated orbit, so that its drag cannot part it from its surroundings."""

    def equip(
        self, body: Record, wheels: Records, size_m: Vector, settings: BasiliskSettings
    ) -> None:
        """Call it between `fit` and `begin`."""
        self._longest_step_s = math.inf
        self._fit_panel(body, size_m, settings)
        self._fit_bearings(wheels)
        self._fit_imbalance(wheels, size_m, settings)
        self._fit_drag(body)
        self._place = messaging.TransRefMsgPayload()
        self._place.r_RN_N, self._place.v_RN_N = self._start_state
        self._place_message = messaging.TransRefMsg().write(self._place)
        self._craft.transRefInMsg.subscribeTo(self._place_message)

    @property
    def state_message(self) -> object:
        return self._craft.scStateOutMsg

    @property
    def friction_nm(self) -> list[float]:
        """The torque of each bearing on its rotor."""
        return [rotor.frictionTorque for rotor in self._rotors]

    def surround(self, position_m: Vector, airspeed_m_s: Vector, density_kg_m3: float) -> None:
        """Set the place and the air for the next step. Only drag reads the velocity."""
        self._place.r_RN_N, self._place.v_RN_N = position_m, airspeed_m_s
        self._place_message.write(self._place)
        self._air.neutralDensity = density_kg_m3
        self._air_message.write(self._air)
        self._drag.UpdateState(0)

    def integrate(self, from_s: float, step_s: float, fastest_rad_s: float) -> None:
        """Cross one step in as many parts as the panel, the bearings and the fastest rotor need."""
        parts = step_s / self._longest_step_s
        if self._imbalanced:
            parts = max(parts, step_s * fastest_rad_s / _ROTOR_STEP_RAD)
        count = max(math.ceil(parts), 1)
        for part in range(1, count + 1):
            self.step_to(from_s + step_s * part / count)

    def _fit_panel(self, body: Record, size_m: Vector, settings: BasiliskSettings) -> None:
        rest = uniform_box(body["inertia_kg_m2"], size_m)
        if settings.panel_inertia_share:
            self._panel, rest = split_off_panel(rest, size_m, settings)
            if not is_possible_inertia(rest.inertia_kg_m2):
                raise InputError(
                    f"basilisk.panel_inertia_share: a panel with {settings.panel_inertia_share:g} "
                    "of the inertia leaves the hub an impossible one; give a smaller share"
                )
            self._craft.addStateEffector(self._panel)
            self._longest_step_s = _PANEL_STEP_RAD / (math.tau * settings.panel_hz)
        hub = self._craft.hub
        hub.mHub, hub.r_BcB_B = rest.mass_kg, rest.centre_m.tolist()
        hub.IHubPntBc_B = rest.inertia_kg_m2.tolist()

    def _fit_bearings(self, wheels: Records) -> None:
        for rotor, wheel in zip(self._rotors, wheels, strict=True):
            rotor.fCoulomb, rotor.fStatic = float(wheel["coulomb_nm"]), float(wheel["stiction_nm"])
            rotor.cViscous, rotor.betaStatic = float(wheel["viscous_nms"]), _STRIBECK_RAD_S
            # Basilisk makes friction linear below this speed. Its default needs steps of 0.1 ms.
            rotor.omegaLimitCycle = _STRIBECK_RAD_S / 10
            slope_nms = (8 * rotor.fCoulomb + 2 * rotor.fStatic) / _STRIBECK_RAD_S
            if slope_nms:  # Friction at rest is stiff: stay within its time constant.
                self._longest_step_s = min(self._longest_step_s, rotor.Js / slope_nms)

    def _fit_imbalance(self, wheels: Records, size_m: Vector, settings: BasiliskSettings) -> None:
        static_kg_m = settings.wheel_static_imbalance_kg_m
        dynamic_kg_m2 = settings.wheel_dynamic_imbalance_kg_m2
        self._imbalanced = bool(static_kg_m or dynamic_kg_m2)
        if not self._imbalanced:
            return
        for rotor, wheel in zip(self._rotors, wheels, strict=True):
            axis = vector(wheel["axis_body"])
            across = unit(cross(axis, vector(np.eye(3)[np.abs(axis).argmin()])))
            rotor.RWModel = reactionWheelStateEffector.JitterSimple
            rotor.U_s, rotor.U_d = static_kg_m, dynamic_kg_m2
            rotor.w2Hat0_B, rotor.w3Hat0_B = list(across), list(cross(axis, across))
            rotor.rWB_B = list(scale(axis, min(size_m) / 4))  # assumed

    def _fit_drag(self, body: Record) -> None:
        """The box's six faces. The profile's centre of pressure is the whole spacecraft's."""
        self._drag = facetDragDynamicEffector.FacetDragDynamicEffector()
        centre_m, coefficient = body["centre_of_pressure_m"].tolist(), body["drag_coefficient"]
        for area_m2, normal in zip(body["face_areas_m2"].tolist(), np.eye(3), strict=True):
            for side in (normal, -normal):
                self._drag.addFacet(area_m2, float(coefficient), side.tolist(), centre_m)
        self._air = messaging.AtmoPropsMsgPayload()
        self._air_message = messaging.AtmoPropsMsg().write(self._air)
        self._drag.atmoDensInMsg.subscribeTo(self._air_message)
        self._craft.addDynamicEffector(self._drag)
