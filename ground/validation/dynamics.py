"""The body and its wheels: free nutation, the spin in hibernation, and a held roll."""

import math

import numpy as np

from bus.messages import Vector
from config.profile import Profile
from config.scenario import Initial
from ground.validation.flight import WHEELS, ScriptedFlight
from ground.validation.flown import FLOWN, HeldRoll, Spin
from ground.validation.result import ValidationResult
from sim_bridge.kernel.vectors import multiply, turn

_NUTATION_STEP_S = 1.0
_NUTATION_DURATION_S = 900.0
_NUTATION_TOLERANCE = 0.2
_SPIN_STEP_S = 2.0
_RUN_DOWN_S = 3600.0  # friction stops the wheel in about a third of this
_MEASURING_S = 3600.0
_SPIN_TOLERANCE_DEG = 0.5
_ROLL_STEP_S = 0.25
_ROLL_TIME_CONSTANT_S = 5.0
_ROLL_DURATION_S = 60.0
_ROLL_TOLERANCE_RPM = 1.0


def nutation_period(a3: Profile) -> ValidationResult:
    """The period of free nutation at nadir."""
    flown = FLOWN.nutation
    initial = Initial(
        state="nadir", pitch_wheel_rpm=flown.wheel_rpm, nutation_deg=flown.amplitude_deg
    )
    flight = ScriptedFlight(a3, flown.start.timestamp(), initial, _NUTATION_STEP_S)
    flight.hold_pitch(_NUTATION_DURATION_S)

    swing_rad_s = np.array([row.rate_body_rad_s[0] for row in flight.rows])
    swing_rad_s -= swing_rad_s.mean()
    i = np.flatnonzero((swing_rad_s[:-1] < 0) & (swing_rad_s[1:] >= 0))
    rising_s = _NUTATION_STEP_S * (i + swing_rad_s[i] / (swing_rad_s[i] - swing_rad_s[i + 1]))
    return ValidationResult(
        "A3 nutation period",
        flown=flown.period_s,
        simulated=float(np.diff(rising_s).mean()),
        tolerance=_NUTATION_TOLERANCE * flown.period_s,
        unit="s",
        decimals=1,
    )


def spin_axis(profile: Profile, spin: Spin) -> ValidationResult:
    """The axis about which the body spins once everything is switched off."""
    x, y, z = mean_spin_body_rad_s(profile, spin)
    return ValidationResult(
        f"{spin.label} spin axis from +y in hibernation",
        flown=spin.cone_deg,
        simulated=math.degrees(math.atan2(math.hypot(x, z), y)),
        tolerance=_SPIN_TOLERANCE_DEG,
        unit="deg",
        decimals=2,
    )


def mean_spin_body_rad_s(profile: Profile, spin: Spin) -> Vector:
    """The centre of the cone that the rate describes, after the wheel has run down from nadir."""
    # The orbit hardly matters, and A1's earliest elements are years after its measurement.
    start_utc_s = FLOWN.elements_near(profile.name, spin.start.timestamp()).epoch_utc_s
    flight = ScriptedFlight(profile, start_utc_s, Initial(state="nadir"), _SPIN_STEP_S)
    flight.switch_all_off()
    flight.wait(_RUN_DOWN_S)
    first = len(flight.rows)
    flight.wait(_MEASURING_S)
    x, y, z = np.mean([row.rate_body_rad_s for row in flight.rows[first:]], axis=0).tolist()
    return x, y, z


def z_wheel(a2: Profile, held: HeldRoll) -> ValidationResult:
    """The share of the bias that the z wheel takes when the body is rolled and held.

    This is the manoeuvre of figure 6.26: x turns by the roll while y and z hold their angles.
    It starts and ends at rest, as table 6.12 counts no momentum in the body.
    """
    initial = Initial(state="dual_spin", pitch_wheel_rpm=held.y_wheel_rpm)
    flight = ScriptedFlight(a2, held.start.timestamp(), initial, _ROLL_STEP_S)
    flight.power_wheels(*WHEELS)
    roll = turn((math.radians(held.roll_deg), 0.0, 0.0))
    q_gcrs_from_goal = multiply(flight.now.q_gcrs_from_body, roll)
    for _ in range(round(_ROLL_DURATION_S / _ROLL_STEP_S)):
        w, x, y, z = flight.now.q_gcrs_from_body
        _, *half_errors_rad = multiply((w, -x, -y, -z), q_gcrs_from_goal)
        for wheel, half_error_rad in zip(WHEELS, half_errors_rad, strict=True):
            flight.steer_rate(wheel, 2 * half_error_rad / _ROLL_TIME_CONSTANT_S)
        flight.wait(_ROLL_STEP_S)
    return ValidationResult(
        f"A2 z wheel for Mombasa {held.start:%Y-%m-%d}",
        flown=held.z_wheel_rpm,
        simulated=flight.wheel_rpm("wheel_z"),
        tolerance=_ROLL_TOLERANCE_RPM,
        unit="rpm",
        decimals=1,
    )
