"""How fast a coil changes the size of the bias, read off the pitch wheel at nadir."""

from config.profile import Profile
from config.scenario import Initial
from config.times import parse_utc
from ground.validation.comparison import ValidationResult
from ground.validation.flight import ScriptedFlight
from ground.validation.flown import FLOWN, CoilRun

_RUN_CURRENT_A = -0.2
_RUN_SETTLING_S = 15.0
_RUN_TOLERANCE = 0.12

_A2_START_UTC_S = parse_utc("2019-09-02")  # within table 6.3
_A2_CURRENTS_MA = (-5.0, 0.0)  # the range of table 6.3, but for one short run
_A2_ORBITS = 14  # the Earth turns once under the orbit
_A2_STEPS_PER_ORBIT = 200
_A2_TOLERANCE = 0.25


def coil_run(a3: Profile, run: CoilRun) -> ValidationResult:
    initial = Initial(state="nadir", pitch_wheel_rpm=run.start_rpm)
    flight = ScriptedFlight(a3, run.start.timestamp(), initial, step_s=1.0)
    before_rpm = flight.wheel_rpm("wheel_y")
    flight.set_coil(run.coil, _RUN_CURRENT_A)
    flight.hold_pitch(run.duration_s)
    flight.trim_coils()
    flight.hold_pitch(_RUN_SETTLING_S)
    return ValidationResult(
        f"A3 coil run {run.start:%Y-%m-%d}, {run.coil.removeprefix('coil_')} coil",
        flown=run.rpm_min,
        simulated=(flight.wheel_rpm("wheel_y") - before_rpm) / (run.duration_s / 60),
        tolerance=_RUN_TOLERANCE * run.rpm_min,
        unit="rpm/min",
        decimals=1,
    )


def bias_from_x_coil(a2: Profile) -> ValidationResult:
    low_ma, high_ma = _A2_CURRENTS_MA
    apart_rpm = _final_rpm(a2, high_ma) - _final_rpm(a2, low_ma)
    return ValidationResult(
        "A2 bias from the x coil",
        flown=FLOWN.a2_bias_rpm_orbit_ma,
        simulated=apart_rpm / _A2_ORBITS / (high_ma - low_ma),
        tolerance=_A2_TOLERANCE * FLOWN.a2_bias_rpm_orbit_ma,
        unit="rpm/orbit/mA",
        decimals=2,
    )


def _final_rpm(a2: Profile, current_ma: float) -> float:
    period_s = FLOWN.elements_near(a2.name, _A2_START_UTC_S).period_s
    flight = ScriptedFlight(
        a2, _A2_START_UTC_S, Initial(state="nadir"), period_s / _A2_STEPS_PER_ORBIT
    )
    flight.set_coil("coil_x", current_ma / 1e3)
    flight.hold_pitch(_A2_ORBITS * period_s)
    return flight.wheel_rpm("wheel_y")
