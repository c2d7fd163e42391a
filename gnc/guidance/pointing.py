"""Attitudes to hold, as functions of where the spacecraft is."""

import math
from typing import NamedTuple, Protocol

from gnc.environment.orbit import OrbitState
from gnc.maths.quaternions import Quat, from_roll_pitch_yaw, inverse, multiply, rotate_back, turned
from gnc.maths.vectors import ZERO, Vec, Y, scale


class Reference(NamedTuple):
    """An attitude, with its rate and its mean acceleration over the next cycle in its own axes."""

    q_gcrs_from_body: Quat
    rate_body_rad_s: Vec = ZERO
    acceleration_body_rad_s2: Vec = ZERO


class Pointing(Protocol):
    def attitude(self, orbit_state: OrbitState) -> Quat: ...

    def reference(self, orbit_state: OrbitState) -> Reference: ...


class Offset(NamedTuple):
    """Roll, pitch and yaw from nadir, turning with the orbit."""

    roll_rad: float = 0.0
    pitch_rad: float = 0.0
    yaw_rad: float = 0.0

    def attitude(self, orbit_state: OrbitState) -> Quat:
        return multiply(orbit_state.q_gcrs_from_lvlh, from_roll_pitch_yaw(*self))

    def reference(self, orbit_state: OrbitState) -> Reference:
        q_lvlh_from_body = from_roll_pitch_yaw(*self)
        return Reference(
            multiply(orbit_state.q_gcrs_from_lvlh, q_lvlh_from_body),
            rotate_back(q_lvlh_from_body, (0.0, -orbit_state.orbit_rate_rad_s, 0.0)),
        )

    def with_nearest_yaw(self, orbit_state: OrbitState, q_gcrs_from_body: Quat) -> "Offset":
        """The same line of sight, at the yaw that is the least turn from an attitude."""
        q_unyawed = self._replace(yaw_rad=0.0).attitude(orbit_state)
        w, _, _, z = multiply(inverse(q_unyawed), q_gcrs_from_body)
        return self._replace(yaw_rad=math.remainder(2 * math.atan2(z, w), math.tau))


class Inertial(NamedTuple):
    q_gcrs_from_body: Quat

    def attitude(self, orbit_state: OrbitState) -> Quat:
        return self.q_gcrs_from_body

    def reference(self, orbit_state: OrbitState) -> Reference:
        return Reference(self.q_gcrs_from_body)


class Nodding(NamedTuple):
    """Inertial, but for a smooth nod about +y that passes through zero at `rate_rad_s`."""

    q_gcrs_from_body: Quat
    middle_utc_s: float
    half_duration_s: float
    rate_rad_s: float

    def attitude(self, orbit_state: OrbitState) -> Quat:
        return self.reference(orbit_state).q_gcrs_from_body

    def reference(self, orbit_state: OrbitState) -> Reference:
        half_s, rate_rad_s = self.half_duration_s, self.rate_rad_s
        u = (orbit_state.utc_s - self.middle_utc_s) / half_s
        if abs(u) >= 1:
            return Reference(self.q_gcrs_from_body)
        return Reference(
            turned(self.q_gcrs_from_body, scale(Y, rate_rad_s * half_s * u * (1 - u * u) ** 2)),
            scale(Y, rate_rad_s * (1 - u * u) * (1 - 5 * u * u)),
            scale(Y, rate_rad_s / half_s * u * (20 * u * u - 12)),
        )


NADIR = Offset()
