"""A set of reaction wheels: how to share a torque among them, and what each can give."""

import math
from collections.abc import Collection, Sequence, Set
from copy import copy

import numpy as np

from config.profile import RAD_S_PER_RPM, Coil, Profile, Wheels
from config.tolerances import Part, loosened
from gnc.environment.frames import units
from gnc.maths.quaternions import from_z_and_x
from gnc.maths.vectors import (
    Array,
    Vec,
    Y,
    add_scaled,
    apply,
    clamp,
    combine,
    dot,
    mat,
    norm,
    scale,
    unit,
    vec,
)

# Near top speed the motor barely beats friction, so nothing is planned beyond this share of it.
USABLE_SPEED = 0.95
TORQUE_SHARE = 0.75  # of the torque is planned on. The rest is for feedback, inertia and friction.
_ALONG = math.cos(math.radians(6))  # A wheel may be measured some degrees off its axis.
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
        return next((name for name, direction in pairs if direction[axis] > _ALONG), None)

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


_LEAST_LEVER = 0.1  # With less of the field than this along a coil, the others cannot stand in.


class CoilArray:
    def __init__(self, coils: Sequence[Coil]) -> None:
        self.names = tuple(coil.name for coil in coils)
        self._limits_a = tuple(coil.max_current_a for coil in coils)
        self._quanta_a = tuple(coil.max_current_a / (2**coil.current_bits - 1) for coil in coils)
        self._dipoles_per_a = tuple(
            scale(unit(coil.axis), coil.turns * coil.area_m2) for coil in coils
        )
        self._currents_per_dipole = mat(np.linalg.inv(np.transpose(self._dipoles_per_a)))
        self.nominal_residual_a_m2 = self.dipole_a_m2([-coil.trim_current_a for coil in coils])
        self.weakest_a_m2 = min(coil.turns * coil.area_m2 * coil.max_current_a for coil in coils)

    def dipole_a_m2(self, currents_a: Sequence[float]) -> Vec:
        return combine(self._dipoles_per_a, currents_a)

    def parts_a_m2(self, dipole_a_m2: Vec) -> Array:
        """A column for each coil's share of a dipole."""
        currents_a = apply(self._currents_per_dipole, dipole_a_m2)
        return np.asarray(np.transpose(self._dipoles_per_a) * currents_a)

    def without_coil(self, name: str, dipole_a_m2: Vec, field_t: Vec) -> Vec:
        """A dipole of the same torque that needs as little of one coil as the field allows.

        A dipole along the field gives no torque, so any amount of that may be added.
        """
        row = self._currents_per_dipole[self.names.index(name)]
        along = dot(row, field_t)
        weight = along**2 + (_LEAST_LEVER * norm(row) * norm(field_t)) ** 2
        if not weight:
            return dipole_a_m2
        return add_scaled(dipole_a_m2, field_t, -dot(row, dipole_a_m2) * along / weight)

    def currents_a(self, trim_a_m2: Vec, control_a_m2: Vec) -> list[float]:
        """The whole trim, and as much of the control dipole as fits, with its direction kept."""
        trims_a = apply(self._currents_per_dipole, trim_a_m2)
        controls_a = apply(self._currents_per_dipole, control_a_m2)
        fits = 1.0
        for trim_a, control_a, limit_a in zip(trims_a, controls_a, self._limits_a, strict=True):
            room_a = max(0.0, limit_a - (trim_a if control_a > 0 else -trim_a))
            if abs(control_a) * fits > room_a:
                fits = room_a / abs(control_a)
        return [
            round(clamp(trim_a + fits * control_a, -limit_a, limit_a) / quantum_a) * quantum_a
            for trim_a, control_a, limit_a, quantum_a in zip(
                trims_a, controls_a, self._limits_a, self._quanta_a, strict=True
            )
        ]


def sphere_points(count: int) -> Array:
    """Directions spread evenly on a golden-angle spiral."""
    index = np.arange(count) + 0.5
    z = 1 - 2 * index / count
    azimuth_rad = index * math.pi * (3 - math.sqrt(5))
    ring = np.sqrt(1 - z * z)
    return np.column_stack((ring * np.cos(azimuth_rad), ring * np.sin(azimuth_rad), z))


class SpacecraftModel:
    """`profile` is the `stated` one, with as-built tolerances for the parts that are `doubted`."""

    def __init__(self, stated: Profile, doubted: frozenset[Part] = frozenset()) -> None:
        self.stated, self.doubted = stated, doubted
        self.profile = profile = loosened(stated, doubted)
        self.inertia_kg_m2 = mat(profile.body.inertia_kg_m2)
        self.wheels = WheelArray(profile.wheels, profile.wheels.axes)
        self.coils = CoilArray(profile.coils)
        self.pointing_need_rad = math.radians(profile.camera.pointing_need_deg)
        # A yaw would move a bias out of its wheel.
        self.any_yaw = profile.camera.any_yaw and profile.bias is None

        trackers = profile.star_trackers
        mountings = dict(zip(trackers.names, trackers.mountings, strict=True))
        self.tracker_boresights_body = {name: unit(m.boresight) for name, m in mountings.items()}
        self.q_body_from_tracker = {
            name: from_z_and_x(m.boresight, m.x_axis) for name, m in mountings.items()
        }

        nms_per_rpm = profile.wheels.rotor_inertia_kg_m2 * RAD_S_PER_RPM
        self.bias_wheel = profile.bias.wheel if profile.bias else None
        self.bias_axis_body = unit(profile.wheels.axes[self.bias_wheel]) if self.bias_wheel else Y
        self.bias_nms = profile.bias.speed_rpm * nms_per_rpm if profile.bias else 0.0
        self.min_bias_nms = profile.bias.min_speed_rpm * nms_per_rpm if profile.bias else 0.0
        transverse_kg_m2 = math.sqrt(self.inertia_kg_m2[0][0] * self.inertia_kg_m2[2][2])
        self.nutation_rate_rad_s = self.bias_nms / transverse_kg_m2

        directions = sphere_points(2000)
        self.best_sun_body: Vec = vec(directions[self.panel_power_w(directions).argmax()])

    def without(self, failed: Set[str]) -> "SpacecraftModel":
        """With only the wheels and star trackers that still work."""
        craft = copy(self)
        craft.wheels = WheelArray(self.profile.wheels, self.profile.wheels.axes.keys() - failed)
        craft.tracker_boresights_body = {
            name: look for name, look in self.tracker_boresights_body.items() if name not in failed
        }
        return craft

    def panel_power_w(self, sun_body: Array) -> Array:
        """What the panels give for each direction of the Sun."""
        panels = self.profile.power.panels
        normals = units(np.array([panel.normal for panel in panels], float))
        return np.asarray(np.maximum(sun_body @ normals.T, 0) @ [panel.peak_w for panel in panels])
