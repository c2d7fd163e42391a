"""Attitudes to hold, as functions of where the spacecraft is."""

from typing import NamedTuple

from gnc.orbit import Surroundings
from gnc.quaternions import Quat, from_roll_pitch_yaw, multiply, rotate_back
from gnc.vectors import ZERO, Vec


class Reference(NamedTuple):
    """An attitude, with its rate and its mean acceleration over the next cycle in its own axes."""

    q_gcrs_from_body: Quat
    rate_body_rad_s: Vec = ZERO
    acceleration_body_rad_s2: Vec = ZERO


class Offset(NamedTuple):
    """Roll, pitch and yaw from nadir, turning with the orbit."""

    roll_rad: float = 0.0
    pitch_rad: float = 0.0
    yaw_rad: float = 0.0

    def reference(self, here: Surroundings) -> Reference:
        q_lvlh_from_body = from_roll_pitch_yaw(*self)
        return Reference(
            multiply(here.q_gcrs_from_lvlh, q_lvlh_from_body),
            rotate_back(q_lvlh_from_body, (0.0, -here.orbit_rate_rad_s, 0.0)),
        )


class Inertial(NamedTuple):
    q_gcrs_from_body: Quat

    def reference(self, here: Surroundings) -> Reference:
        return Reference(self.q_gcrs_from_body)


Pointing = Offset | Inertial

NADIR = Offset()
