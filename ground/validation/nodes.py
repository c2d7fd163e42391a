"""When an orbit crosses the equator."""

import numpy as np

from config.elements import Elements
from gnc.environment.ephemeris import propagate

_STEP_S = 10.0


def next_descending_node_utc_s(elements: Elements, after_utc_s: float) -> float:
    utc_s = after_utc_s + np.arange(0.0, 1.1 * elements.period_s, _STEP_S)
    track = propagate(elements, utc_s)
    north_m = track.itrs(track.position_gcrs_m)[:, 2]
    i = np.flatnonzero((north_m[:-1] > 0) & (north_m[1:] <= 0))[0]
    return float(utc_s[i] + _STEP_S * north_m[i] / (north_m[i] - north_m[i + 1]))
