"""What the coils do to the bias at nadir: its direction in a polar orbit, and its size.

Two flights that differ only in the current give a slope, from which all other torques cancel.
The field depends on longitude, so the pairs are spread over a day. The size is read off the pitch
wheel.
"""

import math
from statistics import fmean

from bus.messages import Vector
from config.profile import Profile
from config.scenario import Initial
from config.times import DAY_S, parse_utc
from ground.validation.flight import ScriptedFlight
from ground.validation.flown import FLOWN, CoilRun, next_descending_node_utc_s
from ground.validation.result import ValidationResult

_A3_START_UTC_S = parse_utc("2019-09-02")  # within table 6.7
_STEPS_PER_ORBIT = 200

_PRECESSION_CURRENTS_MA = (-27.0, -21.0)  # the range of table 6.7
_PRECESSION_PAIRS = 4
_PRECESSION_TOLERANCE = 0.2

_QUARTER_CURRENTS_MA = (-51.0, 9.0)  # figure 6.15: -29 and +31 mA from the trim
_QUARTER_PAIRS = 8
_QUARTERS_BETWEEN_PAIRS = 7  # odd, so each of the four quarters is flown twice in the day
_QUARTER_TOLERANCE = 0.25
_RUN_CURRENT_A = -0.2
_RUN_SETTLING_S = 15.0
_RUN_TOLERANCE = 0.12

_A2_START_UTC_S = parse_utc("2019-09-02")  # within table 6.3
_A2_CURRENTS_MA = (-5.0, 0.0)  # the range of table 6.3, but for one short run
_A2_ORBITS = 14  # the Earth turns once under the orbit
_A2_TOLERANCE = 0.25


def precession(a3: Profile) -> ValidationResult:
    low_ma, high_ma = _PRECESSION_CURRENTS_MA
    slopes_deg_ma = []
    for pair in range(_PRECESSION_PAIRS):
        start_utc_s = _A3_START_UTC_S + pair * DAY_S / _PRECESSION_PAIRS
        low_deg, high_deg = (
            _right_ascension_deg(_fly(a3, start_utc_s, 1.0, "coil_y", current_ma).momentum_gcrs_nms)
            for current_ma in _PRECESSION_CURRENTS_MA
        )
        slopes_deg_ma.append(math.remainder(high_deg - low_deg, 360) / (high_ma - low_ma))
    return ValidationResult(
        "A3 precession from the y coil",
        flown=FLOWN.precession_deg_orbit_ma,
        simulated=fmean(slopes_deg_ma),
        tolerance=_PRECESSION_TOLERANCE * FLOWN.precession_deg_orbit_ma,
        unit="deg/orbit/mA",
        decimals=3,
    )


def quarter_orbit_declination(a3: Profile) -> ValidationResult:
    """The slope must change sign from each quarter to the next, or the pairs cancel."""
    low_ma, high_ma = _QUARTER_CURRENTS_MA
    elements = FLOWN.elements_near(a3.name, _A3_START_UTC_S)
    node_utc_s = next_descending_node_utc_s(elements, _A3_START_UTC_S)
    slopes_deg_ma = []
    for pair in range(_QUARTER_PAIRS):
        start_utc_s = node_utc_s + pair * _QUARTERS_BETWEEN_PAIRS * elements.period_s / 4
        low_deg, high_deg = (
            _declination_deg(_fly(a3, start_utc_s, 0.25, "coil_y", current_ma).momentum_gcrs_nms)
            for current_ma in _QUARTER_CURRENTS_MA
        )
        slopes_deg_ma.append((-1) ** pair * (high_deg - low_deg) / (high_ma - low_ma))
    return ValidationResult(
        "A3 quarter-orbit declination",
        flown=FLOWN.declination_deg_ma,
        simulated=abs(fmean(slopes_deg_ma)),
        tolerance=_QUARTER_TOLERANCE * FLOWN.declination_deg_ma,
        unit="deg/mA",
        decimals=3,
    )


def _fly(
    profile: Profile, start_utc_s: float, orbits: float, coil: str, current_ma: float
) -> ScriptedFlight:
    """At nadir, with a constant current in one coil."""
    period_s = FLOWN.elements_near(profile.name, start_utc_s).period_s
    step_s = period_s / _STEPS_PER_ORBIT
    flight = ScriptedFlight(profile, start_utc_s, Initial(state="nadir"), step_s)
    flight.set_coil(coil, current_ma / 1e3)
    flight.hold_pitch(orbits * period_s)
    return flight


def _right_ascension_deg(vector_gcrs: Vector) -> float:
    return math.degrees(math.atan2(vector_gcrs[1], vector_gcrs[0]))


def _declination_deg(vector_gcrs: Vector) -> float:
    return math.degrees(math.asin(vector_gcrs[2] / math.hypot(*vector_gcrs)))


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
    low_rpm, high_rpm = (
        _fly(a2, _A2_START_UTC_S, _A2_ORBITS, "coil_x", current_ma).wheel_rpm("wheel_y")
        for current_ma in _A2_CURRENTS_MA
    )
    return ValidationResult(
        "A2 bias from the x coil",
        flown=FLOWN.a2_bias_rpm_orbit_ma,
        simulated=(high_rpm - low_rpm) / _A2_ORBITS / (high_ma - low_ma),
        tolerance=_A2_TOLERANCE * FLOWN.a2_bias_rpm_orbit_ma,
        unit="rpm/orbit/mA",
        decimals=2,
    )
