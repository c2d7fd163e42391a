"""Our side of each Basilisk step: the wheel drives before it, and the gyros and battery after."""

import math

from bus.messages import Quaternion, Vector
from sim_bridge.kernel.compiling import compilable, compiled
from sim_bridge.kernel.environment import external_torque_body_nm, forcing_at
from sim_bridge.kernel.motion import MOTOR_EFFICIENCY, choose_step_s, close_step
from sim_bridge.kernel.records import Floats, Record, Records, vector
from sim_bridge.kernel.vectors import ZERO, add, cross, dot, multiply, norm, scale, turn
from sim_bridge.kernel.wheels import commit_step

_AT_REST_RAD_S = 1e-9
_SHORT_STEP_S = 0.01  # Dividing by a shorter one would magnify rounding.


@compilable
def _attitude(body: Record) -> Quaternion:
    q = body["q_gcrs_from_body"]
    return q[0], q[1], q[2], q[3]


@compiled
def before_step(
    bodies: Records,
    wheels: Records,
    gyros: Records,
    table: Floats,
    speeds_rad_s: Floats,
    acceleration_body_rad_s2: Floats,
    torques_nm: Floats,
    until_s: float,
) -> tuple[float, Vector, Vector]:
    """Fill in each rotor's torque, friction included. Return the step, its field and its push.

    Basilisk takes only torques. A rotor that its speed loop or stiction ties to the body gets what
    carries it along at the body's last acceleration, and what undoes its slip so far.
    """
    body = bodies[0]
    step_s = choose_step_s(body, wheels, gyros, until_s)
    for n in range(len(wheels)):
        wheel = wheels[n]
        commit_step(wheel, step_s)
        wanted_rad_s2 = wheel["acceleration_rad_s2"]
        if wheel["governed"]:
            wanted_rad_s2 += dot(vector(wheel["axis_body"]), vector(acceleration_body_rad_s2))
            wanted_rad_s2 += (wheel["speed_rad_s"] - speeds_rad_s[n]) / max(step_s, _SHORT_STEP_S)
        torques_nm[n] = wheel["inertia_kg_m2"] * wanted_rad_s2

    forcing = forcing_at(table, body["elapsed_s"] + step_s / 2)
    q_middle = multiply(_attitude(body), turn(scale(vector(body["rate_body_rad_s"]), step_s / 2)))
    # With no inertia and no dipole, drag and solar pressure are all that is left.
    push_nm = external_torque_body_nm(body, (ZERO, ZERO, ZERO), ZERO, q_middle, forcing)
    return step_s, forcing.field_gcrs_t, push_nm


@compilable
def _read_rotors(wheels: Records, speeds_rad_s: Floats, step_s: float) -> float:
    """Take Basilisk's speeds, and return the energy that the motors drew."""
    work_j = 0.0
    for n in range(len(wheels)):
        wheel = wheels[n]
        change_rad_s = wheel["acceleration_rad_s2"] * step_s
        mean_rad_s = wheel["speed_rad_s"] + change_rad_s / 2
        work_j += max(wheel["inertia_kg_m2"] * change_rad_s * mean_rad_s, 0.0)
        # Stiction needs a speed of exactly zero.
        at_rest = wheel["governed"] and abs(wheel["speed_rad_s"] + change_rad_s) < _AT_REST_RAD_S
        wheel["speed_rad_s"] = 0.0 if at_rest else speeds_rad_s[n]
    return work_j / MOTOR_EFFICIENCY


@compiled
def after_step(
    bodies: Records,
    wheels: Records,
    gyros: Records,
    panels_body_w: Floats,
    history: Floats,
    table: Floats,
    speeds_rad_s: Floats,
    acceleration_body_rad_s2: Floats,
    q: Quaternion,
    rate_rad_s: Vector,
    load_w: float,
    step_s: float,
) -> bool:
    """Record Basilisk's new state, and return whether the battery has just emptied."""
    body = bodies[0]
    w, x, y, z = _attitude(body)
    cosine, x, y, z = multiply((w, -x, -y, -z), q)
    if cosine < 0.0:  # Basilisk has switched to the shadow set of its Rodrigues parameters.
        q, cosine, x, y, z = (-q[0], -q[1], -q[2], -q[3]), -cosine, -x, -y, -z
    sine = norm((x, y, z))
    rotation_rad = scale((x, y, z), 2 * math.atan2(sine, cosine) / sine if sine else 0.0)
    # A gyro integrates the rate, which is the rotation less its coning.
    before_rad_s = vector(body["rate_body_rad_s"])
    turned_rad = add(rotation_rad, cross(before_rad_s, rate_rad_s), -step_s * step_s / 12)
    if step_s >= _SHORT_STEP_S:
        for n in range(3):
            acceleration_body_rad_s2[n] = (rate_rad_s[n] - before_rad_s[n]) / step_s
    work_j = _read_rotors(wheels, speeds_rad_s, step_s)
    return close_step(
        body,
        gyros,
        panels_body_w,
        history,
        table,
        q,
        rate_rad_s,
        turned_rad,
        work_j,
        load_w,
        step_s,
    )
