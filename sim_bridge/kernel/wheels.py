"""A wheel's drive, motor and bearing: how its rotor accelerates over the next step."""

import math

from sim_bridge.kernel.compiling import compilable
from sim_bridge.kernel.gyros import read_counter_rad
from sim_bridge.kernel.records import (
    HOLD_RATE,
    SAME_INSTANT_S,
    SPEED,
    TORQUE,
    Record,
    Records,
)

# Torque limit and friction are taken at the start of a step, so the speed may change little in one.
_MAX_SPEED_CHANGE = 0.002
_STEPS_PER_TIME_CONSTANT = 4
_SETTLED_RAD_S = 1e-3


@compilable
def _run_gyro_loop(wheel: Record, gyros: Records, now_s: float) -> None:
    """LAPAN's rate loop (proportional and integral) and angle loop (proportional and damping)."""
    due = now_s >= wheel["next_sample_s"] - SAME_INSTANT_S
    if due:
        wheel["next_sample_s"] = now_s + wheel["loop_period_s"]
    gyro = gyros[wheel["gyro"]]
    if not gyro["working"]:
        wheel["last_reading_rad"] = math.nan
        wheel["loop_torque_nm"] = 0.0
        return
    if not (due or wheel["restart_angle"]):
        return

    sign = wheel["gyro_sign"]
    reading_rad = read_counter_rad(gyros, wheel["gyro"], now_s)
    turned_rad = sign * (reading_rad - wheel["last_reading_rad"])
    first = math.isnan(turned_rad)
    if wheel["restart_angle"]:
        # The next sample will add what the body turned before the command, too.
        wheel["sensed_angle_rad"] = 0.0 if first else -turned_rad
        wheel["restart_angle"] = False
    if due:
        wheel["last_reading_rad"] = reading_rad
    if first or not due:
        return

    period_s = wheel["loop_period_s"]
    if not gyro["stuck"]:
        wheel["sensed_rate_rad_s"] = (turned_rad + sign * gyro["fault_offset_rad"]) / period_s
    rate_rad_s = wheel["sensed_rate_rad_s"]
    if wheel["mode"] == HOLD_RATE:
        excess_rad_s = rate_rad_s - wheel["setpoint"]
        wheel["rate_error_integral_rad"] += excess_rad_s * period_s
        wheel["loop_torque_nm"] = (
            wheel["rate_gain_nms"] * excess_rad_s
            + wheel["rate_integral_gain_nm"] * wheel["rate_error_integral_rad"]
        )
    else:
        wheel["sensed_angle_rad"] += rate_rad_s * period_s
        wheel["loop_torque_nm"] = (
            wheel["angle_gain_nm"] * (wheel["sensed_angle_rad"] - wheel["setpoint"])
            + wheel["angle_damping_nms"] * rate_rad_s
        )


@compilable
def _friction_nm(wheel: Record, push_nm: float) -> float:
    """Sliding friction, signed like the motion. A rotor at rest moves the way it is pushed."""
    speed_rad_s = wheel["speed_rad_s"]
    coulomb_nm = math.copysign(wheel["coulomb_nm"], speed_rad_s if speed_rad_s else push_nm)
    return float(coulomb_nm + wheel["viscous_nms"] * speed_rad_s)


@compilable
def available_nm(wheel: Record, wanted_nm: float) -> float:
    limit_nm = wheel["max_torque_nm"]
    if wanted_nm * wheel["speed_rad_s"] > 0.0:
        limit_nm *= max(1.0 - abs(wheel["speed_rad_s"]) / wheel["max_speed_rad_s"], 0.0)
    return float(min(max(wanted_nm, -limit_nm), limit_nm))


@compilable
def _apply_motor(wheel: Record, motor_nm: float) -> float:
    """Set the acceleration under a motor torque, and return how long that holds."""
    speed_rad_s = wheel["speed_rad_s"]
    wheel["governed"] = speed_rad_s == 0.0 and abs(motor_nm) < wheel["stiction_nm"]
    net_nm = 0.0 if wheel["governed"] else motor_nm - _friction_nm(wheel, motor_nm)
    acceleration = net_nm / wheel["inertia_kg_m2"]
    wheel["acceleration_rad_s2"] = acceleration
    if acceleration == 0.0:
        return math.inf
    change_rad_s = _MAX_SPEED_CHANGE * wheel["max_speed_rad_s"]
    if acceleration * speed_rad_s < 0.0:
        change_rad_s = min(change_rad_s, abs(speed_rad_s))  # friction changes sign at rest
    return float(change_rad_s / abs(acceleration))


@compilable
def _run_speed_loop(wheel: Record) -> float:
    error_rad_s = wheel["setpoint"] - wheel["speed_rad_s"]
    tau_s = wheel["speed_time_constant_s"]
    wanted_nm = wheel["inertia_kg_m2"] * error_rad_s / tau_s
    wanted_nm += _friction_nm(wheel, wanted_nm)
    motor_nm = available_nm(wheel, wanted_nm)
    step_s: float = tau_s / _STEPS_PER_TIME_CONSTANT
    if motor_nm != wanted_nm:
        return min(step_s, _apply_motor(wheel, motor_nm))
    wheel["governed"] = True
    return math.inf if abs(error_rad_s) < _SETTLED_RAD_S else step_s


@compilable
def commanded_torque(wheel: Record, gyros: Records, now_s: float) -> tuple[float, float]:
    """In any mode but `SPEED`, run the drive. Return the motor's torque, and how long it holds."""
    valid_s = wheel["expiry_s"] - now_s
    if valid_s <= SAME_INSTANT_S:
        return 0.0, math.inf
    wanted_nm = wheel["setpoint"]
    if wheel["mode"] != TORQUE:
        _run_gyro_loop(wheel, gyros, now_s)
        wanted_nm = wheel["loop_torque_nm"]
        valid_s = min(valid_s, wheel["next_sample_s"] - now_s)
    return available_nm(wheel, wanted_nm * wheel["torque_gain"]), float(valid_s)


@compilable
def plan_step_s(wheel: Record, gyros: Records, now_s: float) -> float:
    """Run the drive at this instant, and return the longest step that the wheel allows."""
    if wheel["mode"] == SPEED:
        return _run_speed_loop(wheel)
    motor_nm, valid_s = commanded_torque(wheel, gyros, now_s)
    return min(valid_s, _apply_motor(wheel, motor_nm))


@compilable
def commit_step(wheel: Record, step_s: float) -> None:
    """Settle what depends on the step's length: the speed loop's approach, and coming to rest."""
    speed_rad_s = wheel["speed_rad_s"]
    if wheel["mode"] == SPEED and wheel["governed"]:
        closed = -math.expm1(-step_s / wheel["speed_time_constant_s"])
        wheel["acceleration_rad_s2"] = (wheel["setpoint"] - speed_rad_s) * closed / step_s
        return
    change_rad_s = wheel["acceleration_rad_s2"] * (step_s + SAME_INSTANT_S)
    if speed_rad_s * (speed_rad_s + change_rad_s) < 0.0:
        wheel["governed"] = True
        wheel["acceleration_rad_s2"] = -speed_rad_s / step_s
