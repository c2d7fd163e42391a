"""Coarse attitude: the Sun's direction from solar cells, and TRIAD on two directions."""

import math
from collections.abc import Sequence

import numpy as np

from gnc.environment.orbit import OrbitState
from gnc.maths.quaternions import Quat, from_z_and_x, inverse, multiply
from gnc.maths.vectors import Vec, add_scaled, dot, norm, scale, unit, vec

_MEAN_ALBEDO = 0.3
_LIT = 0.05  # Below this a lone cell cannot tell a grazing Sun from none.
_FULL_SUN = 0.5  # Neither noise nor the Earth's light reaches this.


def triad(exact_body: Vec, exact_gcrs: Vec, rough_body: Vec, rough_gcrs: Vec) -> Quat:
    """q_gcrs_from_body that fits the first pair exactly, and the second as well as it can."""
    return multiply(
        from_z_and_x(exact_gcrs, rough_gcrs), inverse(from_z_and_x(exact_body, rough_body))
    )


def light_body(normals: Sequence[Vec], illumination: Sequence[float]) -> Vec | None:
    """The direction of the net light, or None in the dark.

    Cells that face opposite ways are differenced, which makes them linear in all the light that
    falls on them, so that `light_gcrs` can allow for the Earth's share.
    """
    faces: dict[Vec, list[float]] = {}
    for normal, value in zip(normals, illumination, strict=True):
        faces.setdefault(vec(round(part, 6) for part in unit(normal)), []).append(value)
    means = {normal: sum(values) / len(values) for normal, values in faces.items()}
    rows = {
        normal: value - means.get(scale(normal, -1), 0.0)
        for normal, value in means.items()
        if value > _LIT or scale(normal, -1) in means
    }
    if len(rows) < 3:
        return None
    solution, _, rank, _ = np.linalg.lstsq(np.array(list(rows)), list(rows.values()), rcond=1e-3)
    light = vec(solution)
    return unit(light) if rank == 3 and norm(light) > _FULL_SUN else None


def light_gcrs(orbit_state: OrbitState) -> Vec:
    """Where `light_body` should point: the Sun, pulled towards a uniformly bright Earth."""
    sun_height = max(0.0, -dot(orbit_state.sun_gcrs, orbit_state.nadir_gcrs))
    earthshine = _MEAN_ALBEDO * sun_height * math.sin(orbit_state.earth_radius_rad) ** 2
    return unit(add_scaled(orbit_state.sun_gcrs, orbit_state.nadir_gcrs, earthshine))
