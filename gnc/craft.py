"""The profile turned into the quantities that estimation and control use."""

import math
from collections.abc import Set
from copy import copy

import numpy as np

from config.profile import RAD_S_PER_RPM, Profile
from gnc.coil_array import CoilArray
from gnc.frames import units
from gnc.quaternions import from_z_and_x
from gnc.vectors import Array, Vec, mat, unit, vec
from gnc.wheel_array import WheelArray


def sphere_points(count: int) -> Array:
    """Directions spread evenly on a golden-angle spiral."""
    index = np.arange(count) + 0.5
    z = 1 - 2 * index / count
    azimuth_rad = index * math.pi * (3 - math.sqrt(5))
    ring = np.sqrt(1 - z * z)
    return np.column_stack((ring * np.cos(azimuth_rad), ring * np.sin(azimuth_rad), z))


class Craft:
    def __init__(self, profile: Profile) -> None:
        self.profile = profile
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
        self.bias_nms = profile.bias.speed_rpm * nms_per_rpm if profile.bias else 0.0
        self.min_bias_nms = profile.bias.min_speed_rpm * nms_per_rpm if profile.bias else 0.0
        transverse_kg_m2 = math.sqrt(self.inertia_kg_m2[0][0] * self.inertia_kg_m2[2][2])
        self.nutation_rate_rad_s = self.bias_nms / transverse_kg_m2

        directions = sphere_points(2000)
        self.best_sun_body: Vec = vec(directions[self.panel_power_w(directions).argmax()])

    def without(self, failed: Set[str]) -> "Craft":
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
