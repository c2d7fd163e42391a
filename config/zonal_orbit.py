"""A state carried on numerically under the Earth's zonal gravity, J2 to J4, with no drag."""

import math

import numpy as np

from config.state_frames import Floats

MU_KM3_S2 = 398600.4418
RADIUS_KM = 6378.137

_ZONALS = ((2, 1.08262668e-3), (3, -2.53265649e-6), (4, -1.61962159e-6))
_STEP_S = 15.0  # Runge-Kutta's own error is then a few metres in a day
_STEPS_PER_SAMPLE = 8


def propagate(state: Floats, span_s: float) -> tuple[Floats, Floats]:
    """Times from the state's, and the position in km at each. The frame's z is the Earth's axis."""
    samples = math.ceil(span_s / (_STEP_S * _STEPS_PER_SAMPLE))
    positions_km = [state[:3]]
    for _ in range(samples):
        for _ in range(_STEPS_PER_SAMPLE):
            k1 = _rate(state)
            k2 = _rate(state + _STEP_S / 2 * k1)
            k3 = _rate(state + _STEP_S / 2 * k2)
            k4 = _rate(state + _STEP_S * k3)
            state = state + _STEP_S / 6 * (k1 + 2 * (k2 + k3) + k4)
        positions_km.append(state[:3])
    return np.arange(samples + 1.0) * _STEP_S * _STEPS_PER_SAMPLE, np.array(positions_km)


def _rate(state: Floats) -> Floats:
    """Degree n pulls by J (R/r)^n (P'[n+1] up - P'[n] north), with P Legendre's of sin(lat)."""
    x, y, z, *velocity = state.tolist()
    radius_km = math.hypot(x, y, z)
    s = z / radius_km
    slopes = {
        2: 3 * s,
        3: (15 * s**2 - 3) / 2,
        4: (35 * s**3 - 15 * s) / 2,
        5: (315 * s**4 - 210 * s**2 + 15) / 8,
    }
    up, north = -1.0, 0.0
    for degree, coefficient in _ZONALS:
        size = coefficient * (RADIUS_KM / radius_km) ** degree
        up += size * slopes[degree + 1]
        north -= size * slopes[degree]
    pull = MU_KM3_S2 / radius_km**3
    return np.array([*velocity, pull * up * x, pull * up * y, pull * (up * z + north * radius_km)])
