"""Attitudes that look at the Moon, the Sun or a fixed point of the sky."""

import math
from collections.abc import Callable
from typing import NamedTuple

from gnc.craft import Craft
from gnc.orbit import Surroundings
from gnc.pointing import Reference
from gnc.quaternions import (
    Quat,
    from_rotation_vector,
    from_z_and_x,
    rotate,
    shortest_arc,
    turn_between,
)
from gnc.star_visibility import clearance_rad
from gnc.vectors import Vec, angle_rad, combine, cross, norm

Sight = Callable[[Surroundings], Vec]  # a direction in GCRS, from the spacecraft

_TWISTS = 12
_TRACKER_MARGIN_RAD = math.radians(5)


class SkyPointing(NamedTuple):
    """Parallax moves the Moon so slowly that the feedback follows it within 0.005 deg."""

    sight: Sight
    towards_x_gcrs: Vec

    def attitude(self, here: Surroundings) -> Quat:
        return from_z_and_x(self.sight(here), self.towards_x_gcrs)

    def reference(self, here: Surroundings) -> Reference:
        return Reference(self.attitude(here))


def fixed_sight(ra_rad: float, dec_rad: float) -> Sight:
    ring = math.cos(dec_rad)
    direction_gcrs = ring * math.cos(ra_rad), ring * math.sin(ra_rad), math.sin(dec_rad)
    return lambda here: direction_gcrs


def above_limb_rad(here: Surroundings, sight: Sight) -> float:
    return angle_rad(sight(here), here.nadir_gcrs) - here.earth_radius_rad


def point_at_sky(craft: Craft, here: Surroundings, sight: Sight) -> SkyPointing:
    """Of the turns about the boresight that let a tracker see, the one nearest to nadir."""
    z_gcrs, trackers = sight(here), craft.profile.star_trackers
    x_gcrs = rotate(from_rotation_vector(shortest_arc(here.nadir_gcrs, z_gcrs)), here.forward_gcrs)
    axes_gcrs = x_gcrs, cross(z_gcrs, x_gcrs)

    def cost(pointing: SkyPointing) -> tuple[bool, float]:
        q = pointing.attitude(here)
        blind = all(
            clearance_rad(trackers, here, rotate(q, boresight)) < _TRACKER_MARGIN_RAD
            for boresight in craft.tracker_boresights_body.values()
        )
        return blind, norm(turn_between(here.q_gcrs_from_lvlh, q))

    twists_rad = (math.tau * n / _TWISTS for n in range(_TWISTS))
    choices = (
        SkyPointing(sight, combine(axes_gcrs, (math.cos(rad), math.sin(rad)))) for rad in twists_rad
    )
    return min(choices, key=cost)
