"""Our side of each step with Basilisk's devices: the wheel drives before it, the battery after."""

import math

from bus.messages import Quaternion, Vector
from sim_bridge.kernel.compiling import compilable, compiled
from sim_bridge.kernel.environment import Forcing, external_torque_body_nm, forcing_at
from sim_bridge.kernel.motion import MOTOR_EFFICIENCY, close_step
from sim_bridge.kernel.records import SPEED, Floats, Record, Records
from sim_bridge.kernel.vectors import ZERO
from sim_bridge.kernel.wheels import available_nm, commanded_torque

_LONGEST_STEP_S = 0.05  # between samples of the speed loops and of the IMUs


@compilable
def _speed_loop_nm(wheel: Record, friction_nm: float, step_s: float) -> float:
    """A first-order approach, by a drive that makes up for the friction that it last met."""
    closed = -math.expm1(-step_s / wheel["speed_time_constant_s"])
    wanted_rad_s2 = (wheel["setpoint"] - wheel["speed_rad_s"]) * closed / step_s
    return available_nm(wheel, wheel["inertia_kg_m2"] * wanted_rad_s2 - friction_nm)


@compiled
def run_drives(
    bodies: Records,
    wheels: Records,
    gyros: Records,
    table: Floats,
    friction_nm: Floats,
    motors_nm: Floats,
    until_s: float,
) -> tuple[float, Vector, Vector, Vector, float, Vector]:
    """Fill in each motor's torque.

    Return the step; the position, airspeed, field and density in its middle; and the solar torque.
    """
    body = bodies[0]
    span_s = until_s - body["elapsed_s"]
    for n in range(len(wheels)):
        if wheels[n]["mode"] != SPEED:
            motors_nm[n], valid_s = commanded_torque(wheels[n], gyros, body["elapsed_s"])
            span_s = min(span_s, valid_s)
    step_s = span_s / max(math.ceil(span_s / _LONGEST_STEP_S - 1e-6), 1)
    for n in range(len(wheels)):
        if wheels[n]["mode"] == SPEED:
            motors_nm[n] = _speed_loop_nm(wheels[n], friction_nm[n], step_s)

    position_m, airspeed_m_s, field_t, sun, density_kg_m3, sunlight = forcing_at(
        table, body["elapsed_s"] + step_s / 2
    )
    # With no inertia, no dipole and no air, solar pressure is all that is left.
    vacuum = Forcing(position_m, airspeed_m_s, field_t, sun, 0.0, sunlight)
    q = body["q_gcrs_from_body"]
    solar_nm = external_torque_body_nm(
        body, (ZERO, ZERO, ZERO), ZERO, (q[0], q[1], q[2], q[3]), vacuum
    )
    return step_s, position_m, airspeed_m_s, field_t, density_kg_m3, solar_nm


@compiled
def record_step(
    bodies: Records,
    wheels: Records,
    gyros: Records,
    panels_body_w: Floats,
    history: Floats,
    table: Floats,
    speeds_rad_s: Floats,
    q: Quaternion,
    rate_rad_s: Vector,
    load_w: float,
    step_s: float,
) -> bool:
    """Record Basilisk's new state, and return whether the battery has just emptied."""
    body = bodies[0]
    last = body["q_gcrs_from_body"]
    if last[0] * q[0] + last[1] * q[1] + last[2] * q[2] + last[3] * q[3] < 0.0:
        q = -q[0], -q[1], -q[2], -q[3]
    work_j = 0.0
    for n in range(len(wheels)):
        wheel = wheels[n]
        gained_j = wheel["inertia_kg_m2"] * (speeds_rad_s[n] ** 2 - wheel["speed_rad_s"] ** 2) / 2
        work_j += max(gained_j, 0.0) / MOTOR_EFFICIENCY
        wheel["speed_rad_s"] = speeds_rad_s[n]
    return close_step(
        body, gyros, panels_body_w, history, table, q, rate_rad_s, ZERO, work_j, load_w, step_s
    )
