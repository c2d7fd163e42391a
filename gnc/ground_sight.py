"""Where the boresight meets the ground, how that point moves, and the attitude that aims at one."""

import math
from typing import NamedTuple

from gnc.frames import EARTH_FLATTENING, EARTH_RADIUS_M
from gnc.orbit import Orbit, Surroundings
from gnc.pointing import Offset, Pointing
from gnc.quaternions import Quat, rotate, rotate_back
from gnc.vectors import Vec, Z, add_scaled, dot, norm, scale, sub

_HALF_STEP_S = 0.25  # a power of two, so that it adds to a Unix time without rounding


class Sweep(NamedTuple):
    """The aim point's motion. The scene crosses the detector against `image_rate_body_rad_s`."""

    point_itrs_m: Vec
    velocity_itrs_m_s: Vec
    range_m: float
    image_rate_body_rad_s: Vec

    @property
    def drift_rad(self) -> float:
        """The yaw that would bring the image's motion onto the columns."""
        return math.atan2(self.image_rate_body_rad_s[1], self.image_rate_body_rad_s[0])


def ground_point_itrs_m(orbit: Orbit, here: Surroundings, q: Quat, alt_m: float) -> Vec:
    """On WGS-84 raised by `alt_m`. A boresight that misses it gives its nearest point."""
    origin_m = orbit.itrs_from_gcrs(here.utc_s, here.position_gcrs_m)
    sight = orbit.itrs_from_gcrs(here.utc_s, rotate(q, Z))
    equator_m, pole_m = EARTH_RADIUS_M + alt_m, EARTH_RADIUS_M * (1 - EARTH_FLATTENING) + alt_m
    o, s = ((v[0] / equator_m, v[1] / equator_m, v[2] / pole_m) for v in (origin_m, sight))
    root = math.sqrt(max(0.0, dot(o, s) ** 2 - dot(s, s) * (dot(o, o) - 1)))
    return add_scaled(origin_m, sight, (-dot(o, s) - root) / dot(s, s))


def offset_towards(orbit: Orbit, here: Surroundings, point_itrs_m: Vec) -> Offset:
    sight_m = sub(orbit.gcrs_from_itrs(here.utc_s, point_itrs_m), here.position_gcrs_m)
    right_m, down_m = dot(sight_m, here.anti_normal_gcrs), dot(sight_m, here.nadir_gcrs)
    pitch_rad = math.atan2(dot(sight_m, here.forward_gcrs), math.hypot(right_m, down_m))
    return Offset(math.atan2(-right_m, down_m), pitch_rad)


def sweep(orbit: Orbit, pointing: Pointing, utc_s: float, alt_m: float) -> Sweep:
    moments = [orbit.at(utc_s + step * _HALF_STEP_S) for step in (-1, 0, 1)]
    attitudes = [pointing.attitude(here) for here in moments]
    before_m, point_m, after_m = (
        ground_point_itrs_m(orbit, here, q, alt_m)
        for here, q in zip(moments, attitudes, strict=True)
    )
    velocity_m_s = scale(sub(after_m, before_m), 0.5 / _HALF_STEP_S)
    range_m = norm(sub(orbit.gcrs_from_itrs(utc_s, point_m), moments[1].position_gcrs_m))
    x_m_s, y_m_s, _ = rotate_back(attitudes[1], orbit.gcrs_from_itrs(utc_s, velocity_m_s))
    return Sweep(point_m, velocity_m_s, range_m, (x_m_s / range_m, y_m_s / range_m, 0.0))
