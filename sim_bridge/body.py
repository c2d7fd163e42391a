"""The body as it was built, which is not quite as the profile says."""

import math
from typing import NamedTuple

import numpy as np

from bus.messages import Vector
from config.profile import Profile
from config.scenario import TruthOverrides
from sim_bridge.kernel.vectors import ZERO, Matrix, add, norm, scale, unit
from sim_bridge.randomness import RandomStream
from sim_bridge.world import COMMISSIONED, given_or, world_of

_INERTIA_DRAWS = 100


class TrueBody(NamedTuple):
    inertia_kg_m2: Matrix
    residual_dipole_body_a_m2: Vector


def nominal_body(profile: Profile) -> TrueBody:
    """Exactly what the profile says, for comparisons with the spacecraft that it describes."""
    dipole_a_m2 = ZERO
    for coil in profile.coils:
        trim_a_m2 = coil.turns * coil.area_m2 * coil.trim_current_a
        dipole_a_m2 = add(dipole_a_m2, unit(coil.axis), -trim_a_m2)
    return TrueBody(profile.body.inertia_kg_m2, dipole_a_m2)


def draw_body(profile: Profile, seed: int, truth: TruthOverrides) -> TrueBody:
    """A scale takes the place of what a world adds, so the commissioned errors remain under it."""
    nominal, world = nominal_body(profile), world_of(truth)
    inertia = _draw_inertia(
        nominal.inertia_kg_m2,
        (world if truth.inertia_scale is None else COMMISSIONED).inertia,
        RandomStream(seed, "inertia"),
    )
    dipole_a_m2 = _draw_dipole(
        nominal.residual_dipole_body_a_m2,
        (world if truth.dipole_scale is None else COMMISSIONED).residual_dipole,
        RandomStream(seed, "residual dipole"),
    )
    x, y, z = (scale(row, given_or(truth.inertia_scale, 1.0)) for row in inertia)
    return TrueBody((x, y, z), scale(dipole_a_m2, given_or(truth.dipole_scale, 1.0)))


def _draw_inertia(nominal: Matrix, sigma: float, random: RandomStream) -> Matrix:
    """Rows and columns are scaled alike, which keeps the tensor symmetric and positive.

    A draw that no body could have, with one moment above the sum of the others, is made again.
    """
    for _ in range(_INERTIA_DRAWS):
        factors = [math.sqrt(1 + error) for error in random.vector(sigma)]
        x, y, z = (
            (row[0] * (own * factors[0]), row[1] * (own * factors[1]), row[2] * (own * factors[2]))
            for row, own in zip(nominal, factors, strict=True)
        )
        least, middle, most = np.linalg.eigvalsh((x, y, z))
        if most <= least + middle:
            break
    return x, y, z


def _draw_dipole(nominal: Vector, sigma: float, random: RandomStream) -> Vector:
    # An axis with no nominal dipole is not known any better for that.
    least = norm(nominal) / math.sqrt(3)
    x, y, z = (m + sigma * max(abs(m), least) * random.normal() for m in nominal)
    return x, y, z
