"""How far the y coil turns the bias in a polar orbit.

Two flights that differ only in the current give a slope, from which all other torques cancel.
The field depends on longitude, so the pairs are spread over a day.
"""

import math
from statistics import fmean

from bus.messages import Vector
from config.profile import Profile
from config.scenario import Initial
from config.times import DAY_S, parse_utc
from ground.validation.comparison import ValidationResult
from ground.validation.flight import ScriptedFlight
from ground.validation.flown import FLOWN
from ground.validation.nodes import next_descending_node_utc_s

_START_UTC_S = parse_utc("2019-09-02")  # within table 6.7
_STEPS_PER_ORBIT = 200

_PRECESSION_CURRENTS_MA = (-27.0, -21.0)  # the range of table 6.7
_PRECESSION_PAIRS = 4
_PRECESSION_TOLERANCE = 0.2

_QUARTER_CURRENTS_MA = (-51.0, 9.0)  # figure 6.15: -29 and +31 mA from the trim
_QUARTER_PAIRS = 8
_QUARTERS_BETWEEN_PAIRS = 7  # odd, so each of the four quarters is flown twice in the day
_QUARTER_TOLERANCE = 0.25


def precession(a3: Profile) -> ValidationResult:
    low_ma, high_ma = _PRECESSION_CURRENTS_MA
    slopes_deg_ma = []
    for pair in range(_PRECESSION_PAIRS):
        start_utc_s = _START_UTC_S + pair * DAY_S / _PRECESSION_PAIRS
        low_deg, high_deg = (
            _right_ascension_deg(_final_momentum_gcrs_nms(a3, start_utc_s, 1.0, current_ma))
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
    elements = FLOWN.elements_near(a3.name, _START_UTC_S)
    node_utc_s = next_descending_node_utc_s(elements, _START_UTC_S)
    slopes_deg_ma = []
    for pair in range(_QUARTER_PAIRS):
        start_utc_s = node_utc_s + pair * _QUARTERS_BETWEEN_PAIRS * elements.period_s / 4
        low_deg, high_deg = (
            _declination_deg(_final_momentum_gcrs_nms(a3, start_utc_s, 0.25, current_ma))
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


def _final_momentum_gcrs_nms(
    a3: Profile, start_utc_s: float, orbits: float, current_ma: float
) -> Vector:
    period_s = FLOWN.elements_near(a3.name, start_utc_s).period_s
    flight = ScriptedFlight(a3, start_utc_s, Initial(state="nadir"), period_s / _STEPS_PER_ORBIT)
    flight.set_coil("coil_y", current_ma / 1e3)
    flight.hold_pitch(orbits * period_s)
    return flight.momentum_gcrs_nms


def _right_ascension_deg(vector_gcrs: Vector) -> float:
    return math.degrees(math.atan2(vector_gcrs[1], vector_gcrs[0]))


def _declination_deg(vector_gcrs: Vector) -> float:
    return math.degrees(math.asin(vector_gcrs[2] / math.hypot(*vector_gcrs)))
