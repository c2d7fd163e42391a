"""A run of GNSS fixes that agree with each other, and the orbit that they would give."""

import math

import numpy as np

from bus.messages import GnssSolution
from config.profile import Gnss
from gnc.environment.frames import teme_state
from gnc.environment.mean_elements import local_axes
from gnc.environment.orbit import Orbit
from gnc.environment.orbit_filter import OrbitFit

_LEAST_FIXES = 3
_LEAST_UNWITNESSED_S = 120.0  # Gravity bends the path by 60 km in this time.
_LONGEST_GAP_S = 90.0
_SAME_DATE_S = 0.5
_GATE_SIGMAS = 5.0
_SURPRISE_SIGMAS = 4.0
_NOISY_FACTOR = 50.0  # A receiver with ten times its noise is still worth hearing.
_NOISE_MEMORY = 0.8
_VELOCITY_SIGMA_M_S = 0.4  # of a fit to the least unwitnessed arc, for each 10 m of noise


class FixArc:
    """It begins from `orbit`, or from nothing, and leaves that orbit as it was."""

    def __init__(
        self, spec: Gnss, orbit: Orbit | None, solution: GnssSolution, utc_s: float, late_s: float
    ) -> None:
        """`late_s` is how far the date is after the clock's."""
        self._spec = spec
        self.orbit = orbit
        self.late_s = late_s
        self._first_utc_s, self._count = utc_s, 1
        self._noise_m = spec.position_noise_m
        self._state = teme_state(utc_s, solution.position_itrs_m, solution.velocity_itrs_m_s)
        if orbit:
            fit = orbit.as_fit(utc_s)
            residual_m, sigmas = fit.innovation(self._state[:3], self._noise_m)
            if sigmas > _SURPRISE_SIGMAS:
                fit = fit.widened(residual_m, utc_s - orbit.elements.epoch_utc_s)
        else:
            fit = OrbitFit.of_state(utc_s, self._state)
        self.fit = fit.updated(self._state[:3], self._noise_m)

    @property
    def is_long_enough(self) -> bool:
        span_s = self.fit.elements.epoch_utc_s - self._first_utc_s
        return self._count >= _LEAST_FIXES and bool(self.orbit or span_s >= _LEAST_UNWITNESSED_S)

    @property
    def velocity_agrees(self) -> bool:
        """The receiver's with the fit's. Only the level part counts, as NMEA gives no climb."""
        spec, state = self._spec, self.fit.state()
        residual_m_s = local_axes(state)[:2] @ (self._state[3:] - state[3:])
        sigma_m_s = math.hypot(_VELOCITY_SIGMA_M_S, spec.velocity_noise_m_s)
        scatter = math.sqrt(self._noise_m / spec.position_noise_m)
        return math.hypot(*residual_m_s) < _GATE_SIGMAS * sigma_m_s * scatter

    def extend(self, solution: GnssSolution, utc_s: float, late_s: float) -> bool:
        """False if the fix does not go on from the last. One that was overtaken is passed over."""
        gap_s = utc_s - self.fit.elements.epoch_utc_s
        if abs(gap_s) > _LONGEST_GAP_S or abs(late_s - self.late_s) > _SAME_DATE_S:
            return False
        if gap_s <= 0:
            return True
        state = teme_state(utc_s, solution.position_itrs_m, solution.velocity_itrs_m_s)
        fit, least_m = self.fit.at(utc_s), self._spec.position_noise_m
        residual_m, sigmas = fit.innovation(state[:3], self._noise_m)
        if sigmas > _GATE_SIGMAS and np.abs(residual_m).max() > _NOISY_FACTOR * least_m:
            return False
        scatter = _NOISE_MEMORY + (1 - _NOISE_MEMORY) * sigmas**2 / 3
        self._noise_m = max(least_m, self._noise_m * math.sqrt(scatter))
        self.fit, self._state = fit.updated(state[:3], self._noise_m), state
        self._count += 1
        return True
