"""Where the boresight meets the ground, how that point moves, and the attitude that aims at one."""

import math
from typing import NamedTuple

from gnc.environment.frames import EARTH_FLATTENING, EARTH_RADIUS_M
from gnc.environment.orbit import Orbit, OrbitState
from gnc.guidance.pointing import Offset, Pointing
from gnc.maths.quaternions import Quat, rotate, rotate_back
from gnc.maths.vectors import Vec, Z, add_scaled, dot, norm, scale, sub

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


def ground_point_itrs_m(orbit: Orbit, orbit_state: OrbitState, q: Quat, alt_m: float) -> Vec:
    """On WGS-84 raised by `alt_m`. A boresight that misses it gives its nearest point."""
    origin_m = orbit.itrs_from_gcrs(orbit_state.utc_s, orbit_state.position_gcrs_m)
    sight = orbit.itrs_from_gcrs(orbit_state.utc_s, rotate(q, Z))
    equator_m, pole_m = EARTH_RADIUS_M + alt_m, EARTH_RADIUS_M * (1 - EARTH_FLATTENING) + alt_m
    o, s = ((v[0] / equator_m, v[1] / equator_m, v[2] / pole_m) for v in (origin_m, sight))
    root = math.sqrt(max(0.0, dot(o, s) ** 2 - dot(s, s) * (dot(o, o) - 1)))
    return add_scaled(origin_m, sight, (-dot(o, s) - root) / dot(s, s))


def offset_towards(orbit: Orbit, orbit_state: OrbitState, point_itrs_m: Vec) -> Offset:
    sight_m = sub(
        orbit.gcrs_from_itrs(orbit_state.utc_s, point_itrs_m), orbit_state.position_gcrs_m
    )
    right_m, down_m = (
        dot(sight_m, orbit_state.anti_normal_gcrs),
        dot(sight_m, orbit_state.nadir_gcrs),
    )
    pitch_rad = math.atan2(dot(sight_m, orbit_state.forward_gcrs), math.hypot(right_m, down_m))
    return Offset(math.atan2(-right_m, down_m), pitch_rad)


def sweep(orbit: Orbit, pointing: Pointing, utc_s: float, alt_m: float) -> Sweep:
    moments = [orbit.at(utc_s + step * _HALF_STEP_S) for step in (-1, 0, 1)]
    attitudes = [pointing.attitude(orbit_state) for orbit_state in moments]
    before_m, point_m, after_m = (
        ground_point_itrs_m(orbit, orbit_state, q, alt_m)
        for orbit_state, q in zip(moments, attitudes, strict=True)
    )
    velocity_m_s = scale(sub(after_m, before_m), 0.5 / _HALF_STEP_S)
    range_m = norm(sub(orbit.gcrs_from_itrs(utc_s, point_m), moments[1].position_gcrs_m))
    x_m_s, y_m_s, _ = rotate_back(attitudes[1], orbit.gcrs_from_itrs(utc_s, velocity_m_s))
    return Sweep(point_m, velocity_m_s, range_m, (x_m_s / range_m, y_m_s / range_m, 0.0))
