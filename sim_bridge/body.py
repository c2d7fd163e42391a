"""The body as it was built, which is not quite as the profile says."""

import math
from typing import NamedTuple

from bus.messages import Vector
from config.profile import Profile
from sim_bridge.kernel.vectors import ZERO, Matrix, add, norm, unit
from sim_bridge.randomness import Stream

_INERTIA_SIGMA = 0.02
_DIPOLE_SIGMA = 0.3


class TrueBody(NamedTuple):
    inertia_kg_m2: Matrix
    residual_dipole_body_a_m2: Vector


def draw_body(profile: Profile, seed: int) -> TrueBody:
    return TrueBody(
        _draw_inertia(profile.body.inertia_kg_m2, Stream(seed, "inertia")),
        _draw_dipole(profile, Stream(seed, "residual dipole")),
    )


def _draw_inertia(nominal: Matrix, random: Stream) -> Matrix:
    """Rows and columns are scaled alike, which keeps the tensor symmetric and positive."""
    factors = [math.sqrt(1 + error) for error in random.vector(_INERTIA_SIGMA)]
    x, y, z = (
        (row[0] * (own * factors[0]), row[1] * (own * factors[1]), row[2] * (own * factors[2]))
        for row, own in zip(nominal, factors, strict=True)
    )
    return x, y, z


def _draw_dipole(profile: Profile, random: Stream) -> Vector:
    nominal = ZERO
    for coil in profile.coils:
        nominal = add(nominal, unit(coil.axis), -coil.turns * coil.area_m2 * coil.trim_current_a)
    # An axis with no nominal dipole is not known any better for that.
    least = norm(nominal) / math.sqrt(3)
    x, y, z = (m + _DIPOLE_SIGMA * max(abs(m), least) * random.normal() for m in nominal)
    return x, y, z
