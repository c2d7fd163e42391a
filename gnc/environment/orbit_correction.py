"""A Kalman filter on how far the spacecraft is from its elements.

The states are the errors that mean elements really have: along the track and its growth, radial,
and a tilt of the plane. All but the growth stay bounded, so the correction is safe to use hours
after the receiver was switched off.
"""

import math

import numpy as np

from gnc.maths.vectors import Vec

# Along (m), its rate (m/s), radial (m), and the cosine and sine terms across the track (m).
_PRIOR_SIGMA = np.array([5e3, 0.03, 300.0, 500.0, 500.0])
# Per root second. SGP4 leaves periodic errors of some hundred metres, which these follow.
_WALK = np.array([1.5, 3e-5, 1.5, 1.0, 1.0])


class OrbitCorrection:
    def __init__(self, period_s: float) -> None:
        self._orbit_rate_rad_s = math.tau / period_s
        self._utc_s: float | None = None
        self._state = [0.0] * 5
        self._covariance = np.diag(_PRIOR_SIGMA**2)

    def offset_m(self, utc_s: float) -> Vec:
        """Along the track, along the orbit normal, and up."""
        if self._utc_s is None:
            return 0.0, 0.0, 0.0
        along_m, drift_m_s, radial_m, cosine_m, sine_m = self._state
        phase_rad = self._orbit_rate_rad_s * utc_s
        return (
            along_m + drift_m_s * (utc_s - self._utc_s),
            cosine_m * math.cos(phase_rad) + sine_m * math.sin(phase_rad),
            radial_m,
        )

    def sigma_m(self, utc_s: float) -> Vec | None:
        """In the axes of `offset_m`, or None before the first fix."""
        if self._utc_s is None:
            return None
        P, elapsed_s = self._covariance, utc_s - self._utc_s
        variance = P.diagonal() + _WALK**2 * abs(elapsed_s)
        along_m2 = variance[0] + 2 * P[0, 1] * elapsed_s + variance[1] * elapsed_s**2
        return math.sqrt(along_m2), math.sqrt(variance[3:].mean()), math.sqrt(variance[2])

    def jump_along(self, utc_s: float, distance_m: float) -> None:
        """Take up an error that is too long for the track to count as straight."""
        self._state[0] = self.offset_m(utc_s)[0] + distance_m
        self._utc_s = utc_s
        self._covariance = np.diag(_PRIOR_SIGMA**2)

    def update(self, utc_s: float, residual_m: Vec, noise_m: float) -> None:
        """Take in a measured position less the corrected one, in the axes of `offset_m`."""
        elapsed_s = 0.0 if self._utc_s is None else utc_s - self._utc_s
        F = np.eye(5)
        F[0, 1] = elapsed_s
        P = F @ self._covariance @ F.T
        P += np.diag(_WALK**2 * abs(elapsed_s))
        phase_rad = self._orbit_rate_rad_s * utc_s
        H = np.zeros((3, 5))
        H[0, 0] = H[2, 2] = 1
        H[1, 3:] = math.cos(phase_rad), math.sin(phase_rad)
        S = H @ P @ H.T + np.eye(3) * noise_m**2
        K = np.linalg.solve(S, H @ P).T
        self._state = (F @ self._state + K @ residual_m).tolist()
        self._covariance = P - K @ S @ K.T
        self._utc_s = utc_s
