"""Vectors and Hamilton quaternions (scalar first) as tuples, for Python and compiled code alike."""

import math

from bus.messages import Quaternion, Vector
from sim_bridge.kernel.compiling import compilable

Matrix = tuple[Vector, Vector, Vector]

ZERO: Vector = (0.0, 0.0, 0.0)
X: Vector = (1.0, 0.0, 0.0)
Y: Vector = (0.0, 1.0, 0.0)
Z: Vector = (0.0, 0.0, 1.0)


@compilable
def add(a: Vector, b: Vector, times: float) -> Vector:
    """a + times * b."""
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@compilable
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@compilable
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compilable
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compilable
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@compilable
def unit(a: Vector) -> Vector:
    return scale(a, 1.0 / norm(a))


def angle_rad(a: Vector, b: Vector) -> float:
    return math.atan2(norm(cross(a, b)), dot(a, b))


@compilable
def transform(matrix: Matrix, a: Vector) -> Vector:
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@compilable
def invert_symmetric(matrix: Matrix) -> Matrix:
    a, b, c = matrix
    factor = 1.0 / dot(a, cross(b, c))
    return scale(cross(b, c), factor), scale(cross(c, a), factor), scale(cross(a, b), factor)


@compilable
def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@compilable
def rotate(q_a_from_b: Quaternion, vector_b: Vector) -> Vector:
    w, x, y, z = q_a_from_b
    a, b, c = vector_b
    d, e, f = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return a + w * d + y * f - z * e, b + w * e + z * d - x * f, c + w * f + x * e - y * d


@compilable
def rotate_back(q_a_from_b: Quaternion, vector_a: Vector) -> Vector:
    w, x, y, z = q_a_from_b
    return rotate((w, -x, -y, -z), vector_a)


@compilable
def turn(rotation_rad: Vector) -> Quaternion:
    """The quaternion of a rotation vector."""
    size_rad = norm(rotation_rad)
    x, y, z = scale(rotation_rad, math.sin(size_rad / 2) / size_rad if size_rad > 0.0 else 0.5)
    return math.cos(size_rad / 2), x, y, z


def perpendicular(a: Vector) -> Vector:
    """Some unit vector square to the unit vector `a`."""
    return unit(cross(a, X if abs(a[0]) < 0.7 else Y))


def shortest_turn(start: Vector, end: Vector) -> Quaternion:
    """The least rotation that takes one unit vector to another."""
    axis = cross(start, end)
    axis = unit(axis) if norm(axis) > 1e-12 else perpendicular(start)
    return turn(scale(axis, angle_rad(start, end)))


def frame(z_axis: Vector, towards_x: Vector) -> Quaternion:
    """The attitude of a frame with this z axis, whose x axis is `towards_x` made square to it."""
    z_axis = unit(z_axis)
    tilt = shortest_turn(Z, z_axis)
    x, y, _ = rotate_back(tilt, towards_x)
    return multiply(tilt, turn(scale(Z, math.atan2(y, x))))
