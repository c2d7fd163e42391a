"""The body as it was built, which is not quite as the profile says."""

import math
from typing import NamedTuple

from bus.messages import Vector
from config.profile import Profile
from sim_bridge.kernel.vectors import ZERO, Matrix, add, norm, unit
from sim_bridge.randomness import RandomStream

_INERTIA_SIGMA = 0.02
_DIPOLE_SIGMA = 0.3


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


def draw_body(profile: Profile, seed: int) -> TrueBody:
    nominal = nominal_body(profile)
    return TrueBody(
        _draw_inertia(nominal.inertia_kg_m2, RandomStream(seed, "inertia")),
        _draw_dipole(nominal.residual_dipole_body_a_m2, RandomStream(seed, "residual dipole")),
    )


def _draw_inertia(nominal: Matrix, random: RandomStream) -> Matrix:
    """Rows and columns are scaled alike, which keeps the tensor symmetric and positive."""
    factors = [math.sqrt(1 + error) for error in random.vector(_INERTIA_SIGMA)]
    x, y, z = (
        (row[0] * (own * factors[0]), row[1] * (own * factors[1]), row[2] * (own * factors[2]))
        for row, own in zip(nominal, factors, strict=True)
    )
    return x, y, z


def _draw_dipole(nominal: Vector, random: RandomStream) -> Vector:
    # An axis with no nominal dipole is not known any better for that.
    least = norm(nominal) / math.sqrt(3)
    x, y, z = (m + _DIPOLE_SIGMA * max(abs(m), least) * random.normal() for m in nominal)
    return x, y, z
