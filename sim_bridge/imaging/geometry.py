"""The ground as the camera sees it through a run. Arrays have a row for each sample.

A point of the focal plane is (x/z, y/z) of its line of sight in the camera's axes, so every pixel
has the same size there. Whatever looks past the Earth is NaN.
"""

import math
from collections.abc import Sequence

import numpy as np

from bus.messages import CameraTrigger, Quaternion, Vector
from sim_bridge import earth
from sim_bridge.engine import TrueState
from sim_bridge.imaging.sky import sky_sight_gcrs
from sim_bridge.kernel.environment import EARTH_RATE_RAD_S
from sim_bridge.kernel.records import Floats
from sim_bridge.kernel.vectors import X, Y, Z, add, multiply, rotate, rotate_back, scale
from sim_bridge.truth import TruthRow


def ground_sight_gcrs_m(trigger: CameraTrigger, row: TruthRow) -> Vector:
    place_m = earth.place_gcrs_m(trigger.lat_deg, trigger.lon_deg, trigger.alt_m, row.utc_s)
    return add(place_m, row.position_gcrs_km, -1e3)


def miss_gcrs(
    trigger: CameraTrigger, look: tuple[TruthRow, TrueState], boresight_body: Vector
) -> Vector:
    """The direction of the aim point, less that of the boresight."""
    row, state = look
    sight = sky_sight_gcrs(trigger, state) or ground_sight_gcrs_m(trigger, row)
    boresight_gcrs = rotate(row.q_gcrs_from_body, boresight_body)
    return add(scale(sight, 1 / math.hypot(*sight)), boresight_gcrs, -1.0)


class ViewingGeometry:
    """The ground is WGS-84 raised by `alt_m`."""

    def __init__(
        self,
        states: Sequence[TrueState],
        utc_s: Floats,
        q_body_from_camera: Quaternion,
        alt_m: float,
    ) -> None:
        attitudes = (multiply(state.q_gcrs_from_body, q_body_from_camera) for state in states)
        camera_from_gcrs = np.array([[rotate(q, axis) for axis in (X, Y, Z)] for q in attitudes])
        self._camera_from_itrs = camera_from_gcrs @ earth.itrs_from_gcrs(utc_s).transpose(0, 2, 1)
        self._position_itrs_m = np.array([state.position_itrs_m for state in states])
        self._velocity_itrs_m_s = np.array([state.velocity_itrs_m_s for state in states])
        rates_rad_s = [rotate_back(q_body_from_camera, state.rate_body_rad_s) for state in states]
        earth_rate_camera_rad_s = EARTH_RATE_RAD_S * self._camera_from_itrs[:, :, 2]
        self._rate_over_earth_camera_rad_s = np.array(rates_rad_s) - earth_rate_camera_rad_s
        self._alt_m = alt_m

    def ground_itrs_m(self, x: float, y: float) -> Floats:
        return self._meet(x, y)[0]

    def scene_velocity_rad_s(self, y: float) -> Floats:
        """How the ground's image moves along x and y, at this point of the line x = 0."""
        sight_m = self._in_camera(self.ground_itrs_m(0.0, y) - self._position_itrs_m)
        turning_m_s = np.cross(self._rate_over_earth_camera_rad_s, sight_m)
        change_m_s = -self._in_camera(self._velocity_itrs_m_s) - turning_m_s
        return np.asarray((change_m_s[:, :2] - change_m_s[:, 2:] * (0.0, y)) / sight_m[:, 2:])

    def ground_per_focal_itrs_m_rad(self) -> Floats:
        """How far the ground point moves for a step from the centre along x, and along y."""
        point_m, normal = self._meet(0.0, 0.0)
        range_m = np.linalg.norm(point_m - self._position_itrs_m, axis=1)
        rise = self._in_camera(normal)[:, :, None]
        axes = self._camera_from_itrs
        along_ground = axes[:, :2] - axes[:, 2:] * rise[:, :2] / rise[:, 2:]
        return np.asarray(range_m[:, None, None] * along_ground)

    def _meet(self, x: float, y: float) -> tuple[Floats, Floats]:
        sight_itrs = np.array([x, y, 1.0]) @ self._camera_from_itrs
        return earth.meet_ground(self._position_itrs_m, sight_itrs, self._alt_m)

    def _in_camera(self, vectors_itrs: Floats) -> Floats:
        return np.asarray(np.einsum("nij,nj->ni", self._camera_from_itrs, vectors_itrs))
