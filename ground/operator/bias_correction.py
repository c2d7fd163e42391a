"""One correction of the bias by constant coil currents (the LAPAN thesis, section 6.1).

|             | Polar orbit                          | Equatorial orbit               |
| Standing    | y, against the drift in RA (6.2)     | x, for the bias's size (6.1)   |
| Direction   | y for an orbit (table 6.7), and for  | x and z for some minutes       |
|             | a quarter of one (6.3, 6.4)          | (table 6.8)                    |
| Size        | x or z for some minutes (table 6.2)  |                                |
"""

import math

import numpy as np

from gnc.maths.vectors import Array, clamp
from ground.operator.bias_log import DECLINATION, RIGHT_ASCENSION, SIZE, BiasLog, Burn
from ground.operator.inputs import OperatorInputs

_X, _Y, _Z = range(3)
_RUN_S = 300.0
_MOST_STANDING_A = 0.01  # as in tables 6.3 and 6.7; more would swing the bias in every orbit
_MOST_OF_LIMIT = 0.7  # The trim, and burns that overlap, need the rest.
_STARTS_AN_ORBIT = 48


def plan_correction(
    inputs: OperatorInputs, log: BiasLog, now_utc_s: float, next_utc_s: float
) -> None:
    """Add its burns to the log. They aim for an error that is zero halfway to the next one."""
    elements = inputs.orbit.elements
    period_s, polar = elements.period_s, abs(elements.inclination_deg - 90) < 45
    next_utc_s = max(next_utc_s, now_utc_s + period_s)
    log.burns = [
        b._replace(end_utc_s=min(b.end_utc_s, now_utc_s))
        for b in log.burns
        if b.start_utc_s < now_utc_s
    ]

    coil, axis = (_Y, RIGHT_ASCENSION) if polar else (_X, SIZE)
    unwanted_nms = log.mean_error_nms(next_utc_s)[axis]
    if polar:
        unwanted_nms -= log.mean_error_nms(now_utc_s)[axis]
    per_a = float(log.effect_nms(Burn(coil, now_utc_s, next_utc_s))[axis])
    standing_a = clamp(-float(unwanted_nms) / per_a, -_MOST_STANDING_A, _MOST_STANDING_A)
    log.burns.append(Burn(coil, now_utc_s, math.inf, standing_a))

    if polar:
        starts_utc_s = (now_utc_s + np.linspace(0, period_s / 2, _STARTS_AN_ORBIT // 2)).tolist()
        burns = [
            Burn(_Y, now_utc_s, now_utc_s + period_s),
            _strongest(log, (_Y,), period_s / 4, DECLINATION, starts_utc_s),
            _strongest(log, (_X, _Z), _RUN_S, SIZE, starts_utc_s),
        ]
    else:
        burns = [Burn(each, now_utc_s, now_utc_s + _RUN_S) for each in (_X, _Z)]
    # Each burn also moves what the others are for, so their currents are found together.
    axes = slice(len(burns))
    effects_nms_a = np.column_stack([log.effect_nms(burn)[axes] for burn in burns])
    error_nms = _coming_error_nms(log, now_utc_s, next_utc_s)[axes]
    currents_a = np.linalg.lstsq(effects_nms_a, -error_nms, rcond=None)[0]
    limits_a = [_MOST_OF_LIMIT * inputs.craft.profile.coils[b.coil].max_current_a for b in burns]
    currents_a /= max(1.0, *np.abs(currents_a) / limits_a)
    log.burns += [b._replace(current_a=a) for b, a in zip(burns, currents_a.tolist(), strict=True)]


def _coming_error_nms(log: BiasLog, now_utc_s: float, next_utc_s: float) -> Array:
    times_utc_s = np.linspace(now_utc_s, next_utc_s, 50).tolist()
    return np.asarray(np.mean([log.mean_error_nms(utc_s) for utc_s in times_utc_s], axis=0))


def _strongest(
    log: BiasLog, coils: tuple[int, ...], duration_s: float, axis: int, starts_utc_s: list[float]
) -> Burn:
    """The coil and the part of the orbit that do the most along an axis."""
    burns = (Burn(coil, utc_s, utc_s + duration_s) for coil in coils for utc_s in starts_utc_s)
    return max(burns, key=lambda burn: abs(float(log.effect_nms(burn)[axis])))
