"""Attitudes to hold, as functions of where the spacecraft is."""

import math
from typing import NamedTuple, Protocol

from gnc.orbit import Surroundings
from gnc.quaternions import Quat, from_roll_pitch_yaw, inverse, multiply, rotate_back
from gnc.vectors import ZERO, Vec


class Reference(NamedTuple):
    """An attitude, with its rate and its mean acceleration over the next cycle in its own axes."""

    q_gcrs_from_body: Quat
    rate_body_rad_s: Vec = ZERO
    acceleration_body_rad_s2: Vec = ZERO


class Pointing(Protocol):
    def attitude(self, here: Surroundings) -> Quat: ...

    def reference(self, here: Surroundings) -> Reference: ...


class Offset(NamedTuple):
    """Roll, pitch and yaw from nadir, turning with the orbit."""

    roll_rad: float = 0.0
    pitch_rad: float = 0.0
    yaw_rad: float = 0.0

    def attitude(self, here: Surroundings) -> Quat:
        return multiply(here.q_gcrs_from_lvlh, from_roll_pitch_yaw(*self))

    def reference(self, here: Surroundings) -> Reference:
        q_lvlh_from_body = from_roll_pitch_yaw(*self)
        return Reference(
            multiply(here.q_gcrs_from_lvlh, q_lvlh_from_body),
            rotate_back(q_lvlh_from_body, (0.0, -here.orbit_rate_rad_s, 0.0)),
        )

    def with_nearest_yaw(self, here: Surroundings, q_gcrs_from_body: Quat) -> "Offset":
        """The same line of sight, at the yaw that is the least turn from an attitude."""
        q_unyawed = self._replace(yaw_rad=0.0).attitude(here)
        w, _, _, z = multiply(inverse(q_unyawed), q_gcrs_from_body)
        return self._replace(yaw_rad=math.remainder(2 * math.atan2(z, w), math.tau))


class Inertial(NamedTuple):
    q_gcrs_from_body: Quat

    def attitude(self, here: Surroundings) -> Quat:
        return self.q_gcrs_from_body

    def reference(self, here: Surroundings) -> Reference:
        return Reference(self.q_gcrs_from_body)


NADIR = Offset()
