"""Holds one GNSS solution against the orbit and the clock: is it on the path, and at what date?"""

import math
from typing import NamedTuple

from bus.messages import GnssSolution
from config.times import DAY_S
from gnc.environment.ephemeris import OrbitLostError
from gnc.environment.orbit import Orbit
from gnc.maths.vectors import Vec, dot, norm

_ASIDE_M = 2500.0
_ASIDE_M_PER_DAY = 300.0
_ALONG_M = (10e3, 5e3, 1e3)  # and for each day and day squared: some five times the usual drift
_GATE_SIGMAS = 5.0
_UNWITNESSED_STEP_S = 1.5  # A leap second needs no witness.
_ROLLOVER_S = 1024 * 7 * 86400.0  # GPS counts its weeks in ten bits.


class Verdict(NamedTuple):
    """`utc_s` is the date to use, and `aside_m` is across the track and in height."""

    utc_s: float
    date_refused: bool
    on_path: bool
    aside_m: float = math.inf


def against_orbit(orbit: Orbit, solution: GnssSolution, own_utc_s: float) -> Verdict:
    epoch_utc_s, position_m = orbit.elements.epoch_utc_s, solution.position_itrs_m
    utc_s = solution.utc_s
    if abs(utc_s - own_utc_s) > _ROLLOVER_S / 2:
        utc_s = _rolled_over(utc_s, epoch_utc_s)
    # The lesser of the two ages, so that neither a wrong date nor a wrong clock widens a gate.
    nearer_utc_s = min(utc_s, own_utc_s, key=lambda each_s: abs(each_s - epoch_utc_s))
    most_along_m, most_aside_m = _gates_m(orbit, nearer_utc_s)
    along_m, aside_m = _residual_m(orbit, utc_s, position_m)
    fits = aside_m <= most_aside_m and along_m <= most_along_m
    if refused := abs(utc_s - own_utc_s) > _UNWITNESSED_STEP_S and not fits:
        utc_s, aside_m = own_utc_s, _residual_m(orbit, own_utc_s, position_m)[1]
    return Verdict(utc_s, refused, aside_m <= most_aside_m, aside_m)


def against_clock(solution: GnssSolution, own_utc_s: float, clock_sigma_s: float) -> Verdict:
    """With no orbit, the clock is the only witness."""
    utc_s = _rolled_over(solution.utc_s, own_utc_s)
    refused = abs(utc_s - own_utc_s) > _UNWITNESSED_STEP_S + _GATE_SIGMAS * clock_sigma_s
    return Verdict(own_utc_s if refused else utc_s, refused, on_path=False)


def _rolled_over(utc_s: float, near_utc_s: float) -> float:
    return utc_s - _ROLLOVER_S * round((utc_s - near_utc_s) / _ROLLOVER_S)


def _gates_m(orbit: Orbit, utc_s: float) -> tuple[float, float]:
    """Along the track and aside. A fit's epoch is its last fix, and a young fit may be vague."""
    days = abs(utc_s - orbit.elements.epoch_utc_s) / DAY_S
    along_m = sum(size_m * days**power for power, size_m in enumerate(_ALONG_M))
    aside_m = _ASIDE_M + _ASIDE_M_PER_DAY * days
    try:
        along_sigma_m, *aside_sigmas_m = orbit.sigma_m(utc_s)
    except OrbitLostError:
        return along_m, aside_m
    return (
        max(along_m, _GATE_SIGMAS * along_sigma_m),
        max(aside_m, _GATE_SIGMAS * max(aside_sigmas_m)),
    )


def _residual_m(orbit: Orbit, utc_s: float, position_itrs_m: Vec) -> tuple[float, float]:
    try:
        expected, position_m = orbit.at(utc_s), orbit.gcrs_from_itrs(utc_s, position_itrs_m)
        ahead_rad = math.atan2(
            dot(position_m, expected.forward_gcrs), -dot(position_m, expected.nadir_gcrs)
        )
        there = orbit.at(utc_s + ahead_rad / expected.orbit_rate_rad_s)
    except OrbitLostError:
        return math.inf, math.inf
    up_m = norm(position_m) - norm(there.position_gcrs_m)
    aside_m = math.hypot(up_m, dot(position_m, there.anti_normal_gcrs))
    return abs(ahead_rad) * norm(position_m), aside_m
