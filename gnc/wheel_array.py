"""A set of reaction wheels: how to share a torque among them, and what each can give."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from config.profile import RAD_S_PER_RPM, Wheels
from gnc.vectors import Vec, clamp, combine, dot, unit, vec

# Near top speed the motor barely beats friction, so nothing is planned beyond this share of it.
USABLE_SPEED = 0.95
TORQUE_SHARE = 0.75  # of the torque is planned on. The rest is for feedback, inertia and friction.
MAX_RATE_RAD_S = math.radians(3)  # Faster gains little, and costs gyro scale error.


class WheelArray:
    """The wheels of `spec` that are named in `usable`. Momenta are along each wheel's axis."""

    def __init__(self, spec: Wheels, usable: Collection[str]) -> None:
        self.spec = spec
        self.names = tuple(name for name in spec.axes if name in usable)
        self.axes = tuple(unit(spec.axes[name]) for name in self.names)
        matrix = np.reshape(self.axes, (-1, 3))
        self.spans_three_axes = len(self.names) >= 3 and np.linalg.matrix_rank(matrix) == 3
        self.shares = tuple(vec(row) for row in np.linalg.pinv(matrix).T)
        self.max_momentum_nms = spec.max_momentum_nms
        self.max_total_torque_nm = spec.max_total_torque_nm or math.inf
        self.tachometer_noise_nms = (
            spec.tachometer_noise_rpm * RAD_S_PER_RPM * spec.rotor_inertia_kg_m2
        )
        # The momentum that the wheels can hold whichever way it points.
        widest_share = max((math.hypot(*share) for share in self.shares), default=math.inf)
        self.capacity_nms = self.max_momentum_nms / widest_share

    def along(self, axis: int) -> str | None:
        """The wheel, if any, that lies along a body axis."""
        pairs = zip(self.names, self.axes, strict=True)
        return next((name for name, direction in pairs if direction[axis] > 0.999), None)

    def share(self, vector_body: Vec) -> list[float]:
        """The least wheel momenta or torques that add up to a vector."""
        return [dot(share, vector_body) for share in self.shares]

    def total_body(self, amounts: Sequence[float]) -> Vec:
        return combine(self.axes, amounts)

    def friction_nm(self, momentum_nms: float) -> float:
        """The motor torque that keeps a turning rotor at this momentum."""
        spec = self.spec
        viscous_nm = spec.viscous_friction_nms * momentum_nms / spec.rotor_inertia_kg_m2
        return math.copysign(spec.coulomb_friction_nm, momentum_nms) + viscous_nm

    def torque_range_nm(self, momentum_nms: float) -> tuple[float, float]:
        """The least and greatest rate of change of a rotor's momentum, after friction."""
        size_nms = abs(momentum_nms)
        full_nm = self.spec.max_torque_nm
        faster_nm = full_nm * (1 - size_nms / self.max_momentum_nms) - self.friction_nm(size_nms)
        faster_nm = clamp(faster_nm, 0.0, full_nm)
        return (-full_nm, faster_nm) if momentum_nms >= 0 else (-faster_nm, full_nm)

    def coasted_nms(self, momentum_nms: float, duration_s: float) -> float:
        """What is left after running down with no drive."""
        lost_nms = abs(self.friction_nm(momentum_nms)) * duration_s
        return math.copysign(max(0.0, abs(momentum_nms) - lost_nms), momentum_nms)
