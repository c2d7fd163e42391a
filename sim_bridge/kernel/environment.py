"""The environment at one instant, read from a table, and what it does to the body."""

import math
from typing import NamedTuple

from bus.messages import Quaternion, Vector
from sim_bridge.kernel.compiling import compilable, compiled
from sim_bridge.kernel.records import Floats, Record, vector
from sim_bridge.kernel.vectors import (
    Matrix,
    add,
    cross,
    dot,
    norm,
    rotate_back,
    scale,
    transform,
)

EARTH_RADIUS_M = 6378137.0
EARTH_GM_M3_S2 = 3.986004418e14
EARTH_RATE_RAD_S = 7.292115e-5
SUN_RADIUS_RAD = 4.65e-3
SOLAR_PRESSURE_PA = 4.56e-6 * 1.5  # assumed: reflection adds half to the push of absorbed light

# A cubic through rows this far apart is good to 0.1 m and 1 nT in low orbit.
TABLE_STEP_S = 20.0
# The first column of each quantity. Vectors are in GCRS, unless named ITRS.
TIME, DENSITY, ALBEDO = 0, 1, 2
POSITION, VELOCITY, FIELD, SUN, MOON, POSITION_ITRS, VELOCITY_ITRS = range(3, 24, 3)
COLUMNS = 24

Stencil = tuple[int, float, float, float, float]


class Forcing(NamedTuple):
    """What the torques and the panels depend on. `sunlight` is 0 in the umbra and 1 in full Sun."""

    position_gcrs_m: Vector
    airspeed_gcrs_m_s: Vector
    field_gcrs_t: Vector
    sun_gcrs: Vector
    density_kg_m3: float
    sunlight: float


@compilable
def _stencil(table: Floats, elapsed_s: float) -> Stencil:
    """The first of the four rows about an instant, and Lagrange's weight for each."""
    place = (elapsed_s - table[0, TIME]) / TABLE_STEP_S
    row = min(max(int(place), 1), len(table) - 3)
    u = place - row
    return (
        row - 1,
        -u * (u - 1) * (u - 2) / 6,
        (u + 1) * (u - 1) * (u - 2) / 2,
        -(u + 1) * u * (u - 2) / 2,
        (u + 1) * u * (u - 1) / 6,
    )


@compilable
def _scalar(table: Floats, stencil: Stencil, column: int) -> float:
    row, a, b, c, d = stencil
    return float(
        a * table[row, column]
        + b * table[row + 1, column]
        + c * table[row + 2, column]
        + d * table[row + 3, column]
    )


@compilable
def _vector(table: Floats, stencil: Stencil, column: int) -> Vector:
    return (
        _scalar(table, stencil, column),
        _scalar(table, stencil, column + 1),
        _scalar(table, stencil, column + 2),
    )


@compilable
def _sunlight(position_gcrs_m: Vector, sun_gcrs: Vector) -> float:
    """The share of the Sun's diameter that stands above the limb of a spherical Earth."""
    radius_m = norm(position_gcrs_m)
    cosine = -dot(position_gcrs_m, sun_gcrs) / radius_m
    if cosine <= 0.0:
        return 1.0
    above_limb_rad = math.acos(min(cosine, 1.0)) - math.asin(EARTH_RADIUS_M / radius_m)
    return min(max(0.5 + above_limb_rad / (2 * SUN_RADIUS_RAD), 0.0), 1.0)


@compilable
def forcing_at(table: Floats, elapsed_s: float) -> Forcing:
    stencil = _stencil(table, elapsed_s)
    position_m, sun = _vector(table, stencil, POSITION), _vector(table, stencil, SUN)
    wind_m_s = cross((0.0, 0.0, EARTH_RATE_RAD_S), position_m)
    return Forcing(
        position_m,
        add(_vector(table, stencil, VELOCITY), wind_m_s, -1.0),
        _vector(table, stencil, FIELD),
        sun,
        _scalar(table, stencil, DENSITY),
        _sunlight(position_m, sun),
    )


@compiled
def environment_at(
    table: Floats, elapsed_s: float
) -> tuple[Vector, Vector, Vector, Vector, Vector, Vector, Vector, float, float]:
    """The fields of `TrueState`, from the position on."""
    stencil = _stencil(table, elapsed_s)
    position_m, sun = _vector(table, stencil, POSITION), _vector(table, stencil, SUN)
    return (
        position_m,
        _vector(table, stencil, VELOCITY),
        _vector(table, stencil, POSITION_ITRS),
        _vector(table, stencil, VELOCITY_ITRS),
        _vector(table, stencil, FIELD),
        _vector(table, stencil, MOON),
        sun,
        _sunlight(position_m, sun),
        _scalar(table, stencil, ALBEDO),
    )


@compilable
def _push_on_box(face_areas_m2: Vector, towards_source: Vector, pressure: float) -> Vector:
    """A stream's force on a box. It grows with the square of `towards_source`'s length."""
    x, y, z = towards_source
    return scale(towards_source, -pressure * dot(face_areas_m2, (abs(x), abs(y), abs(z))))


@compilable
def external_torque_body_nm(
    body: Record, inertia: Matrix, dipole_body_a_m2: Vector, q: Quaternion, forcing: Forcing
) -> Vector:
    """Magnetic torque, gravity gradient, drag and solar pressure."""
    torque = cross(dipole_body_a_m2, rotate_back(q, forcing.field_gcrs_t))

    position_m = rotate_back(q, forcing.position_gcrs_m)
    gradient = 3 * EARTH_GM_M3_S2 / norm(position_m) ** 5
    torque = add(torque, cross(position_m, transform(inertia, position_m)), gradient)

    areas_m2 = vector(body["face_areas_m2"])
    drag_n = _push_on_box(
        areas_m2,
        rotate_back(q, forcing.airspeed_gcrs_m_s),
        forcing.density_kg_m3 * body["drag_coefficient"] / 2,
    )
    light_n = _push_on_box(
        areas_m2, rotate_back(q, forcing.sun_gcrs), SOLAR_PRESSURE_PA * forcing.sunlight
    )
    return add(torque, cross(vector(body["centre_of_pressure_m"]), add(drag_n, light_n, 1.0)), 1.0)


@compilable
def panel_power_w(panels_body_w: Floats, q: Quaternion, forcing: Forcing) -> float:
    """Each row of `panels_body_w` is a panel's normal times its peak power."""
    x, y, z = rotate_back(q, forcing.sun_gcrs)
    power_w = 0.0
    for n in range(len(panels_body_w)):
        facing_w = panels_body_w[n, 0] * x + panels_body_w[n, 1] * y + panels_body_w[n, 2] * z
        power_w += max(facing_w, 0.0)
    return power_w * forcing.sunlight
