"""The true orbit: SGP4 of a set of elements, and the errors that such a set gains with age."""

import math

import numpy as np
from numpy.polynomial import Polynomial

from config.elements import Elements
from config.errors import InputError
from config.times import DAY_S
from sim_bridge import earth
from sim_bridge.kernel.environment import EARTH_GM_M3_S2
from sim_bridge.kernel.records import Floats
from sim_bridge.randomness import RandomStream

# Errors of phase, mean motion and drag, by powers of the age d in days. They are independent, so
# the orbit is smooth through its epoch, and together within 7% of 1 + 0.5 d + 0.15 d^2 km.
_ALONG_SIGMAS_M = (1060.0, 1190.0, 160.0)
_ACROSS_SIGMA_M = 200.0
_ACROSS_GROWTH_SIGMA_M_DAY = 40.0


class TrueOrbit:
    def __init__(self, elements: Elements, start_utc_s: float, seed: int | None) -> None:
        """With no seed, the elements are exact."""
        random = RandomStream(seed or 0, "orbit")
        size = 0.0 if seed is None else 1.0
        self._satrec = elements.satrec()
        self._start_utc_s = start_utc_s
        self._first_age_s = start_utc_s - elements.epoch_utc_s
        speed_m_s = (EARTH_GM_M3_S2 * math.tau / elements.period_s) ** (1 / 3)
        # Running early or late keeps the spacecraft on its path, however large the error grows.
        self._lead_s = Polynomial(np.multiply(_ALONG_SIGMAS_M, random.vector(size)) / speed_m_s)
        self._tilt = random.vector(size)[:2]

    def position_teme_m(self, elapsed_s: Floats) -> Floats:
        age_days = (self._first_age_s + elapsed_s) / DAY_S
        day, fraction = earth.julian(np.full_like(elapsed_s, self._start_utc_s))
        fraction += (elapsed_s + self._lead_s(age_days)) / DAY_S
        errors, position_km, velocity_km_s = self._satrec.sgp4_array(day, fraction)
        if errors.any():
            hours = elapsed_s[errors.nonzero()[0][0]] / 3600
            raise InputError(f"the orbit decays {hours:.1f} h after the start")
        # Kepler's third law: a spacecraft that gains on its elements flies lower than they say.
        size = (1 + self._lead_s.deriv()(age_days) / DAY_S) ** (-2 / 3)
        across_m = self._across_teme_m(age_days, position_km, velocity_km_s)
        return np.asarray(position_km * 1e3 * size[:, None] + across_m)

    def _across_teme_m(self, age_days: Floats, position: Floats, velocity: Floats) -> Floats:
        """A tilt of the plane, about an axis that turns with the line of nodes."""
        up, normal = _units(position), _units(np.cross(position, velocity))
        node_rad = self._satrec.nodeo + self._satrec.nodedot * 1440 * age_days
        node = np.column_stack((np.cos(node_rad), np.sin(node_rad), np.zeros_like(node_rad)))
        highest = self._tilt[0] * node + self._tilt[1] * np.cross(normal, node)
        sigma_m = _ACROSS_SIGMA_M + _ACROSS_GROWTH_SIGMA_M_DAY * np.abs(age_days)
        return np.asarray((sigma_m * np.sum(highest * up, axis=1))[:, None] * normal)


def _units(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
