"""How the attitude filter's errors grow over an interval, by the linearised dynamics."""

import math

import numpy as np

from gnc.estimation import filter_model as at
from gnc.maths.vectors import Array, Mat, Vec, add, cross, norm, scale, skew

_IDENTITY = np.eye(at.SIZE)
_HALF_IDENTITY = _IDENTITY / 2
_MAX_PHASE_RAD = 0.12  # of spin and nutation, in one step of the cubic series

# The blocks of the slope that change, as (effect, cause). All are written at once, column by
# column, through flat indexes: numpy takes as long over that as over two blocks by their slices.
_BLOCKS = (
    *((at.ATTITUDE, cause) for cause in (at.MOMENTUM, at.HIDDEN, at.INERTIA)),
    *((at.TURNED, cause) for cause in (at.MOMENTUM, at.HIDDEN, at.INERTIA)),
    (at.ATTITUDE, at.ATTITUDE),
    *((at.MOMENTUM, cause) for cause in (at.MOMENTUM, at.HIDDEN, at.INERTIA)),
    *((at.MOMENTUM, cause) for cause in (at.ATTITUDE, at.DIPOLE)),
)
_PLACES = np.concatenate(
    [np.arange(at.SIZE**2).reshape(at.SIZE, at.SIZE)[block].T.ravel() for block in _BLOCKS]
)


class ErrorDynamics:
    def __init__(self, nominal_inertia_kg_m2: Mat, decay_per_s: Array) -> None:
        self._principal_kg_m2 = [nominal_inertia_kg_m2[axis][axis] for axis in range(3)]
        self._slope = np.diag(-decay_per_s)
        self._slope[at.MOMENTUM, at.TORQUE] = np.eye(3)

    @property
    def rate_jacobian(self) -> Array:
        """How the body's rate depended on the states, over the last interval."""
        return self._slope[at.TURNED]

    def transition(
        self,
        duration_s: float,
        rate_rad_s: Vec,
        momentum_nms: Vec,
        inverse_inertia: Mat,
        field_t: Vec,
        dipole_a_m2: Vec,
        smooth_rate_rad_s: Vec,
    ) -> Array:
        """The exponential of the slope, by a series over a short step that is then squared.

        The inertia's errors act through `smooth_rate_rad_s`, which is the rate without its noise.
        """
        x, y, z = (-a * b for a, b in zip(self._principal_kg_m2, smooth_rate_rad_s, strict=True))
        self._linearise(rate_rad_s, momentum_nms, inverse_inertia, field_t, dipole_a_m2, (x, y, z))
        phase_rad = (norm(rate_rad_s) + norm(momentum_nms) * inverse_inertia[0][0]) * duration_s
        halvings = max(0, math.ceil(math.log2(phase_rad / _MAX_PHASE_RAD + 1e-9)))
        step = self._slope * (duration_s / 2**halvings)
        transition: Array = step.dot(step).dot(_HALF_IDENTITY + step / 6)
        transition += step
        transition += _IDENTITY
        for _ in range(halvings):
            transition = transition.dot(transition)
        return transition

    def _linearise(
        self,
        rate_rad_s: Vec,
        momentum_nms: Vec,
        inverse_inertia: Mat,
        field_t: Vec,
        dipole_a_m2: Vec,
        by_inertia: Vec,
    ) -> None:
        # Each vector is a column. The rows of a symmetric matrix are its columns, and those of a
        # skew one are the columns of its negative.
        a, b, c = inverse_inertia
        ha, hb, hc = cross(momentum_nms, a), cross(momentum_nms, b), cross(momentum_nms, c)
        spin_x, spin_y, spin_z = skew(rate_rad_s)
        field_x, field_y, field_z = skew(field_t)
        rate = [*a, *b, *c, *_through_rate(a, b, c, by_inertia)]
        self._slope.put(
            _PLACES,
            [
                *rate,
                *rate,
                *(*spin_x, *spin_y, *spin_z),
                *(*add(ha, spin_x), *add(hb, spin_y), *add(hc, spin_z)),
                *_through_rate(ha, hb, hc, by_inertia),
                *cross(field_x, dipole_a_m2),
                *cross(field_y, dipole_a_m2),
                *cross(field_z, dipole_a_m2),
                *(*field_x, *field_y, *field_z),
            ],
        )


def _through_rate(a: Vec, b: Vec, c: Vec, by_inertia_nms: Vec) -> tuple[float, ...]:
    """The columns for hidden momentum and for inertia, from those for the body's own momentum."""
    x, y, z = by_inertia_nms
    hidden = -a[0], -a[1], -a[2], -b[0], -b[1], -b[2], -c[0], -c[1], -c[2]
    return *hidden, *scale(a, x), *scale(b, y), *scale(c, z)
