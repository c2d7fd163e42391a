"""Where the camera and the trackers really sit on the body, and how to measure it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from gnc.environment.orbit import OrbitState
from gnc.guidance.pointing import Pointing, Reference
from gnc.maths.quaternions import (
    Quat,
    from_rotation_vector,
    inverse,
    multiply,
    rotate,
    shortest_arc,
)
from gnc.maths.vectors import Vec, X, Y, scale, vec

Tilt = tuple[float, float]  # degrees about body x, then about body y


def q_body_from_camera(tilt_deg: Tilt) -> Quat:
    about_x, about_y = (
        from_rotation_vector(scale(axis, math.radians(deg)))
        for axis, deg in zip((X, Y), tilt_deg, strict=True)
    )
    return multiply(about_y, about_x)


def tilt_that_maps(seen_camera: Vec, known_body: Vec) -> Tilt:
    """From one direction near the boresight, known in both frames."""
    tilt_deg = 0.0, 0.0
    for _ in range(4):
        x_rad, y_rad, _ = shortest_arc(
            rotate(q_body_from_camera(tilt_deg), seen_camera), known_body
        )
        tilt_deg = tilt_deg[0] + math.degrees(x_rad), tilt_deg[1] + math.degrees(y_rad)
    return tilt_deg


def realigned(q_body_from_tracker: Quat, turn_body_deg: Sequence[float]) -> Quat:
    turn = from_rotation_vector(vec(map(math.radians, turn_body_deg)))
    return multiply(turn, q_body_from_tracker)


class _CameraPointing(NamedTuple):
    camera: Pointing
    q_body_from_camera: Quat

    def attitude(self, orbit_state: OrbitState) -> Quat:
        return multiply(self.camera.attitude(orbit_state), inverse(self.q_body_from_camera))

    def reference(self, orbit_state: OrbitState) -> Reference:
        q_gcrs_from_camera, rate_rad_s, acceleration_rad_s2 = self.camera.reference(orbit_state)
        return Reference(
            multiply(q_gcrs_from_camera, inverse(self.q_body_from_camera)),
            rotate(self.q_body_from_camera, rate_rad_s),
            rotate(self.q_body_from_camera, acceleration_rad_s2),
        )


def for_camera(pointing: Pointing, tilt_deg: Tilt) -> Pointing:
    """The body's pointing that gives a tilted camera this one."""
    return _CameraPointing(pointing, q_body_from_camera(tilt_deg)) if any(tilt_deg) else pointing
