"""Where a sky target truly lies, and the payload camera's binned view of the Moon.

Aberration is left out. The Moon's light follows the Lommel-Seeliger law. Seas, earthshine, blur and
noise are assumed, and so is an exposure that suits the Moon at any phase. Neither stars nor the
ground are drawn.
"""

import math

import erfa
import numpy as np
from numpy.typing import NDArray

from bus.messages import CameraTrigger, Quaternion, Vector
from sim_bridge.engine import TrueState
from sim_bridge.kernel.environment import EARTH_RADIUS_M
from sim_bridge.kernel.records import Floats
from sim_bridge.kernel.vectors import X, Y, Z, add, angle_rad, multiply, norm, rotate, scale, unit

PREVIEW_PX = 512

_MOON_RADIUS_M = 1737.4e3
_SKY_COUNTS, _NOISE_COUNTS, _LIMB_COUNTS = 8.0, 2.0, 220.0
_EARTHSHINE = 0.01
_SEA_DARKENING = 0.4


def sky_sight_gcrs(trigger: CameraTrigger, state: TrueState) -> Vector | None:
    """None if the trigger is aimed at the ground."""
    if trigger.body:
        body_m = state.moon_gcrs_m if trigger.body == "moon" else scale(state.sun_gcrs, erfa.DAU)
        return topocentric(body_m, state.position_gcrs_m)
    if trigger.ra_deg is None or trigger.dec_deg is None:
        return None
    x, y, z = erfa.s2c(math.radians(trigger.ra_deg), math.radians(trigger.dec_deg)).tolist()
    return x, y, z


def topocentric(body_gcrs_m: Vector, observer_gcrs_m: Vector) -> Vector:
    return unit(add(body_gcrs_m, observer_gcrs_m, -1.0))


def ra_dec_deg(direction: Vector) -> tuple[float, float]:
    x, y, z = direction
    return math.degrees(math.atan2(y, x)) % 360, math.degrees(math.atan2(z, math.hypot(x, y)))


def render_preview(
    state: TrueState, q_body_from_camera: Quaternion, field_deg: float, seed: int
) -> NDArray[np.uint8]:
    q_gcrs_from_camera = multiply(state.q_gcrs_from_body, q_body_from_camera)
    axes = np.array([rotate(q_gcrs_from_camera, axis) for axis in (X, Y, Z)])
    to_moon_m = add(state.moon_gcrs_m, state.position_gcrs_m, -1.0)
    earth_rad = math.asin(EARTH_RADIUS_M / norm(state.position_gcrs_m))
    light = np.zeros((PREVIEW_PX, PREVIEW_PX))
    if angle_rad(to_moon_m, scale(state.position_gcrs_m, -1.0)) > earth_rad:
        focal_px = PREVIEW_PX / 2 / math.tan(math.radians(field_deg) / 2)
        _draw(light, axes @ to_moon_m / _MOON_RADIUS_M, axes @ state.sun_gcrs, focal_px)
    for axis in (0, 1):
        padded = np.moveaxis(np.pad(light, 1, "edge"), axis, 0)[:, 1:-1]
        light = np.moveaxis((padded[:-2] + 4 * padded[1:-1] + padded[2:]) / 6, 0, axis)
    noise = _NOISE_COUNTS * np.random.default_rng(seed).standard_normal(light.shape)
    return np.clip(np.rint(_SKY_COUNTS + _LIMB_COUNTS * light + noise), 0, 255).astype(np.uint8)


def _draw(light: Floats, moon_radii: Floats, sun: Floats, focal_px: float) -> None:
    """In the camera's axes, with lengths in the Moon's radii."""
    if moon_radii[2] < 0.5 * np.linalg.norm(moon_radii):
        return
    middle_px, radius_px = (PREVIEW_PX - 1) / 2, focal_px / moon_radii[2]
    centre_px = middle_px + radius_px * moon_radii[:2]
    first, end = (
        np.clip(centre_px + way * (1.5 * radius_px + 2), 0, PREVIEW_PX).astype(int)
        for way in (-1, 1)
    )
    if (end <= first).any():
        return
    fine = max(1, min(8, round(100 / radius_px)))  # samples each way in a pixel
    x, y = (
        ((np.arange(a * fine, b * fine) + 0.5) / fine - 0.5 - middle_px) / focal_px
        for a, b in zip(first, end, strict=True)
    )
    rays = np.stack(np.broadcast_arrays(x, y[:, None], 1.0), axis=-1)
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    along = rays @ moon_radii
    facing = np.sqrt(np.maximum(1 + along**2 - moon_radii @ moon_radii, 0.0))
    normals = rays * (along - facing)[..., None] - moon_radii
    sunlit = np.maximum(normals @ sun, 0.0)
    seas = np.sin(5 * normals[..., 0] + 1) * np.sin(4 * normals[..., 1] + 3 * normals[..., 2]) > 0.3
    bright = (sunlit / (sunlit + facing + 1e-9) + _EARTHSHINE) * (1 - _SEA_DARKENING * seas)
    bright = np.where(facing > 0, bright, 0.0).reshape(len(y) // fine, fine, len(x) // fine, fine)
    light[first[1] : end[1], first[0] : end[0]] = bright.mean(axis=(1, 3))
