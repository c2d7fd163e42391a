"""Attitudes that look at the Moon, the Sun or a fixed point of the sky."""

import math
from collections.abc import Callable, Iterable, Sequence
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


def sees_stars(
    craft: Craft, moments: Sequence[Surroundings], pointing: SkyPointing, trackers: Iterable[str]
) -> bool:
    """Whether one of these trackers stays clear through all the moments."""
    spec, q = craft.profile.star_trackers, pointing.attitude(moments[0])
    looks_gcrs = (rotate(q, craft.tracker_boresights_body[name]) for name in trackers)
    return any(
        all(clearance_rad(spec, here, look) > _TRACKER_MARGIN_RAD for here in moments)
        for look in looks_gcrs
    )


def point_at_sky(
    craft: Craft, moments: Sequence[Surroundings], sight: Sight, trackers: Sequence[str]
) -> SkyPointing:
    """Of the turns about the boresight that let a tracker see, the one nearest to nadir."""
    here = moments[0]
    z_gcrs = sight(here)
    x_gcrs = rotate(from_rotation_vector(shortest_arc(here.nadir_gcrs, z_gcrs)), here.forward_gcrs)
    axes_gcrs = x_gcrs, cross(z_gcrs, x_gcrs)

    def cost(pointing: SkyPointing) -> tuple[bool, float]:
        turn_rad = turn_between(here.q_gcrs_from_lvlh, pointing.attitude(here))
        return not sees_stars(craft, moments, pointing, trackers), norm(turn_rad)

    twists_rad = (math.tau * n / _TWISTS for n in range(_TWISTS))
    choices = (
        SkyPointing(sight, combine(axes_gcrs, (math.cos(rad), math.sin(rad)))) for rad in twists_rad
    )
    return min(choices, key=cost)
