"""A hinged panel, sized so that the spacecraft keeps its mass, its centre of mass and its inertia.

The panel is a square plate that stands out from the middle of the -z face. Its hinge lies midway
between x and y, so that roll and pitch both excite it and both feel it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from Basilisk.simulation import hingedRigidBodyStateEffector

from bus.messages import Vector
from config.scenario import BasiliskSettings
from sim_bridge.kernel.records import Floats

# Basilisk's hinge frame: from the panel towards the hinge, along the hinge, and the panel's normal.
_HALF = math.sqrt(0.5)
_HINGE_FROM_BODY = np.array([[0, 0, 1], [_HALF, _HALF, 0], [-_HALF, _HALF, 0]])


class MassProperties(NamedTuple):
    """The inertia is about the centre of mass, and both are in body axes."""

    mass_kg: float
    centre_m: Floats
    inertia_kg_m2: Floats


def uniform_box(inertia_kg_m2: Floats, size_m: Vector) -> MassProperties:
    """A profile gives no mass, so this is that of a uniform box with its size and inertia."""
    mass_kg = 6 * float(np.trace(inertia_kg_m2)) / math.hypot(*size_m) ** 2
    return MassProperties(mass_kg, np.zeros(3), inertia_kg_m2)


def split_off_panel(
    whole: MassProperties, size_m: Vector, settings: BasiliskSettings
) -> tuple[Any, MassProperties]:
    """Return Basilisk's effector for the panel, and what is left for the hub."""
    inward, hinge, normal = _HINGE_FROM_BODY
    side_m = max(size_m)
    arm_m, reach_m = side_m / 2, (size_m[2] + side_m) / 2
    share_kg_m2 = settings.panel_inertia_share * (hinge @ whole.inertia_kg_m2 @ hinge)
    mass_kg = share_kg_m2 / (reach_m**2 + side_m**2 / 12)
    plate_kg_m2 = mass_kg * side_m**2 / 12 * np.diag([1.0, 1.0, 2.0])
    centre_m = -reach_m * inward

    # As the panel swings the hub recoils, which lowers the inertia that the spring works against.
    coupling_kg_m2 = plate_kg_m2[1, 1] * hinge + mass_kg * arm_m * np.cross(centre_m, normal)
    modal_kg_m2 = (
        plate_kg_m2[1, 1]
        + mass_kg * arm_m**2 * (1 - mass_kg / whole.mass_kg)
        - coupling_kg_m2 @ np.linalg.solve(whole.inertia_kg_m2, coupling_kg_m2)
    )
    mode_rad_s = math.tau * settings.panel_hz

    panel = hingedRigidBodyStateEffector.HingedRigidBodyStateEffector()
    panel.mass, panel.d, panel.IPntS_S = mass_kg, arm_m, plate_kg_m2.tolist()
    panel.r_HB_B = (centre_m + arm_m * inward).tolist()
    panel.dcm_HB = _HINGE_FROM_BODY.tolist()
    panel.k = modal_kg_m2 * mode_rad_s**2
    panel.c = 2 * settings.panel_damping_ratio * modal_kg_m2 * mode_rad_s

    hub_kg = whole.mass_kg - mass_kg
    hub_centre_m = -centre_m * mass_kg / hub_kg
    hub_kg_m2 = (
        whole.inertia_kg_m2
        - _HINGE_FROM_BODY.T @ plate_kg_m2 @ _HINGE_FROM_BODY
        - _point_inertia_kg_m2(mass_kg, centre_m)
        - _point_inertia_kg_m2(hub_kg, hub_centre_m)
    )
    return panel, MassProperties(hub_kg, hub_centre_m, hub_kg_m2)


def _point_inertia_kg_m2(mass_kg: float, place_m: Floats) -> Floats:
    return np.asarray(mass_kg * (place_m @ place_m * np.eye(3) - np.outer(place_m, place_m)))
