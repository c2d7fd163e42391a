"""Hamilton quaternions, scalar first. `q_a_from_b` turns vectors in b's axes into a's."""

import math

from gnc.maths.vectors import Vec, X, Y, Z, angle_rad, cross, dot, norm, scale, unit

Quat = tuple[float, float, float, float]

IDENTITY: Quat = (1.0, 0.0, 0.0, 0.0)


def multiply(a: Quat, b: Quat) -> Quat:
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def inverse(q: Quat) -> Quat:
    return q[0], -q[1], -q[2], -q[3]


def normalised(q: Quat) -> Quat:
    k = 1 / math.hypot(*q)
    return q[0] * k, q[1] * k, q[2] * k, q[3] * k


def rotate(q: Quat, v: Vec) -> Vec:
    w, x, y, z = q
    a, b, c = v
    tx, ty, tz = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx


def rotate_back(q: Quat, v: Vec) -> Vec:
    w, x, y, z = q
    a, b, c = v
    tx, ty, tz = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a - w * tx + y * tz - z * ty, b - w * ty + z * tx - x * tz, c - w * tz + x * ty - y * tx


def from_rotation_vector(turn_rad: Vec) -> Quat:
    size_rad = math.hypot(*turn_rad)
    k = math.sin(size_rad / 2) / size_rad if size_rad else 0.5
    return math.cos(size_rad / 2), turn_rad[0] * k, turn_rad[1] * k, turn_rad[2] * k


def turned(q: Quat, turn_body_rad: Vec) -> Quat:
    """The attitude after a turn about the body's own axes."""
    return normalised(multiply(q, from_rotation_vector(turn_body_rad)))


def turn_between(start: Quat, end: Quat) -> Vec:
    """The shortest turn, in body axes, from one attitude to another. q and -q are alike."""
    w, x, y, z = multiply(inverse(start), end)
    sine = math.hypot(x, y, z)
    k = math.copysign(2 * math.atan2(sine, abs(w)) / sine, w) if sine else 0.0
    return x * k, y * k, z * k


def shortest_arc(start: Vec, end: Vec) -> Vec:
    """The rotation vector that carries one direction onto another."""
    axis = cross(start, end)
    if norm(axis) <= 1e-12 * abs(dot(start, end)):
        axis = max((cross(start, other) for other in (X, Y, Z)), key=norm)
    return scale(unit(axis), angle_rad(start, end))


def from_axes(x: Vec, y: Vec, z: Vec) -> Quat:
    """The attitude of a frame whose orthonormal axes are x, y and z (Shepperd's method)."""
    trace = x[0] + y[1] + z[2]
    largest = max(trace, x[0], y[1], z[2])
    if largest == trace:
        q = (1 + trace, y[2] - z[1], z[0] - x[2], x[1] - y[0])
    elif largest == x[0]:
        q = (y[2] - z[1], 1 + 2 * x[0] - trace, x[1] + y[0], z[0] + x[2])
    elif largest == y[1]:
        q = (z[0] - x[2], x[1] + y[0], 1 + 2 * y[1] - trace, y[2] + z[1])
    else:
        q = (x[1] - y[0], z[0] + x[2], y[2] + z[1], 1 + 2 * z[2] - trace)
    return normalised(q)


def from_z_and_x(z: Vec, towards_x: Vec) -> Quat:
    """The frame with its z along `z`, and its x as near to `towards_x` as can be."""
    z = unit(z)
    y = unit(cross(z, towards_x))
    return from_axes(cross(y, z), y, z)


def from_roll_pitch_yaw(roll_rad: float, pitch_rad: float, yaw_rad: float) -> Quat:
    """Roll about x, then pitch about the new y, then yaw about the boresight."""
    return turned(
        turned(from_rotation_vector(scale(X, roll_rad)), scale(Y, pitch_rad)), scale(Z, yaw_rad)
    )
