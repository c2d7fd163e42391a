"""The share of the bias that the z wheel takes when the body is rolled and held."""

import math

from config.profile import Profile
from config.scenario import Initial
from ground.validation.comparison import ValidationResult
from ground.validation.flight import WHEELS, ScriptedFlight
from ground.validation.flown import HeldRoll
from sim_bridge.kernel.vectors import multiply, turn

_STEP_S = 0.25
_TIME_CONSTANT_S = 5.0
_DURATION_S = 60.0
_TOLERANCE_RPM = 1.0


def z_wheel(a2: Profile, held: HeldRoll) -> ValidationResult:
    """The manoeuvre of figure 6.26: x turns by the roll while y and z hold their angles.

    It starts and ends at rest, as table 6.12 counts no momentum in the body.
    """
    initial = Initial(state="dual_spin", pitch_wheel_rpm=held.y_wheel_rpm)
    flight = ScriptedFlight(a2, held.start.timestamp(), initial, _STEP_S)
    flight.power_wheels(*WHEELS)
    roll = turn((math.radians(held.roll_deg), 0.0, 0.0))
    q_gcrs_from_goal = multiply(flight.now.q_gcrs_from_body, roll)
    for _ in range(round(_DURATION_S / _STEP_S)):
        w, x, y, z = flight.now.q_gcrs_from_body
        _, *half_errors_rad = multiply((w, -x, -y, -z), q_gcrs_from_goal)
        for wheel, half_error_rad in zip(WHEELS, half_errors_rad, strict=True):
            flight.steer_rate(wheel, 2 * half_error_rad / _TIME_CONSTANT_S)
        flight.wait(_STEP_S)
    return ValidationResult(
        f"A2 z wheel for Mombasa {held.start:%Y-%m-%d}",
        flown=held.z_wheel_rpm,
        simulated=flight.wheel_rpm("wheel_z"),
        tolerance=_TOLERANCE_RPM,
        unit="rpm",
        decimals=1,
    )
