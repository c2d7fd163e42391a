"""The true orbit: SGP4 of the uploaded elements, and the errors that such elements have."""

import math

import numpy as np

from config.elements import Elements
from config.errors import InputError
from sim_bridge import earth
from sim_bridge.kernel.environment import EARTH_GM_M3_S2
from sim_bridge.kernel.records import Floats
from sim_bridge.randomness import RandomStream

_ALONG_SIGMA_M = 1000.0
_ALONG_GROWTH_SIGMA_M_S = 1000.0 / 86400
_ACROSS_RMS_M = 200.0


class TrueOrbit:
    def __init__(self, elements: Elements, start_utc_s: float, seed: int) -> None:
        random = RandomStream(seed, "orbit")
        self._satrec = elements.satrec()
        self._start_utc_s = start_utc_s
        self._mean_motion_rad_s = math.tau / elements.period_s
        speed_m_s = (EARTH_GM_M3_S2 * self._mean_motion_rad_s) ** (1 / 3)
        # Running early or late keeps the spacecraft on its path, however large the error grows.
        self._lead_s = _ALONG_SIGMA_M * random.normal() / speed_m_s
        self._lead_growth = _ALONG_GROWTH_SIGMA_M_S * random.normal() / speed_m_s
        self._across_phase_rad = random.phase_rad()

    def position_teme_m(self, elapsed_s: Floats) -> Floats:
        day, fraction = earth.julian(np.full_like(elapsed_s, self._start_utc_s))
        fraction += (elapsed_s * (1 + self._lead_growth) + self._lead_s) / 86400
        errors, position_km, velocity_km_s = self._satrec.sgp4_array(day, fraction)
        if errors.any():
            hours = elapsed_s[errors.nonzero()[0][0]] / 3600
            raise InputError(f"the orbit decays {hours:.1f} h after the start")
        normal = np.cross(position_km, velocity_km_s)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        phase_rad = self._mean_motion_rad_s * elapsed_s + self._across_phase_rad
        across_m = _ACROSS_RMS_M * math.sqrt(2) * np.sin(phase_rad)
        return np.asarray(position_km * 1e3 + across_m[:, None] * normal)
