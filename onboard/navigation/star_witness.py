"""Holds an attitude that rests on one star tracker against the magnetometer and the horizon sensor.

Each sensor's residuals are fitted by a turn of the tracker and a bias of its own. The two come
apart as the field moves through the body, so a longer watch shows a smaller turn.
"""

import math
from collections.abc import Iterator, Set

import numpy as np

from config.profile import Profile
from gnc.environment.orbit import OrbitState
from gnc.estimation.estimate import Estimate
from gnc.maths.vectors import Vec, norm, skew, sub
from onboard.types import Directions

_MODEL_SIGMA = 0.005  # of the field
_LASTING_S = 300.0  # Readings this far apart have errors of their own.
_FIRST_LOOKS = 6  # fewer than the strikes that set a device aside
_LOOK_EVERY_S = 5.0
_TURN_PRIOR_RAD = math.radians(10)
_WRONG_STRENGTH_SIGMAS = 4.0
_SECONDING_SIGMAS, _EACH_SIGMAS, _ALL_SIGMAS = 2.0, 3.0, 4.5


class _Fit:
    """Least squares for the turn, in radians, and the bias, in its own sigmas."""

    def __init__(self) -> None:
        self._information = np.diag([_TURN_PRIOR_RAD**-2] * 3 + [1.0] * 3)
        self._score, self._squares, self._weight = np.zeros(6), 0.0, 0.0
        self.looks, self.looked_s = 0, -math.inf
        self.turn_rad = self.sigmas = 0.0

    def take(self, steady_s: float, seen: Vec, expected: Vec, bias: float, sigma: float) -> None:
        first = self.looks < _FIRST_LOOKS
        weight = 1 / _FIRST_LOOKS if first else min((steady_s - self.looked_s) / _LASTING_S, 0.2)
        H = np.hstack((skew(expected), np.eye(3) * bias)) / sigma
        residual = np.divide(sub(seen, expected), sigma)
        self._information += weight * H.T.dot(H)
        self._score += weight * residual.dot(H)
        self._squares += weight * residual.dot(residual)
        self._weight += weight
        self.looks, self.looked_s = self.looks + 1, steady_s
        covariance = np.linalg.inv(self._information)
        turn_rad = (solution := covariance.dot(self._score))[:3]
        # What the fit leaves over shows a sensor or a model that is worse than was thought.
        misfit = (self._squares - solution.dot(self._score)) / max(1.0, 3 * self._weight - 3)
        chi_squared = turn_rad.dot(np.linalg.solve(covariance[:3, :3], turn_rad))
        self.turn_rad = math.sqrt(turn_rad.dot(turn_rad))
        self.sigmas = math.sqrt(chi_squared / max(1.0, misfit))


class StarWitness:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._fits: dict[str, _Fit] = {}
        self.against = 0  # so many sensors contradict the tracker, with none for it
        self.doubt_rad = 0.0
        self.corroborated = False  # The gyros too disagree with the tracker.

    @property
    def stands(self) -> bool:
        """It is against the tracker, and the field has long had the right strength."""
        return bool(self.against) and all(f.looks > 2 * _FIRST_LOOKS for f in self._fits.values())

    def take(
        self,
        steady_s: float,
        found: Directions,
        orbit_state: OrbitState,
        estimate: Estimate,
        failed: Set[str],
    ) -> None:
        for name, seen, expected, bias, sigma in self._sights(
            steady_s, found, orbit_state, estimate
        ):
            self._fits.setdefault(name, _Fit()).take(steady_s, seen, expected, bias, sigma)
        self._fits = {name: fit for name, fit in self._fits.items() if name not in failed}
        fits = [fit for fit in self._fits.values() if fit.looks >= _FIRST_LOOKS]
        sigmas = [fit.sigmas for fit in fits]
        # It takes less to keep a doubt, or to second one, than to raise it.
        each = _SECONDING_SIGMAS if self.corroborated else _EACH_SIGMAS
        least = each if self.against or self.corroborated else _ALL_SIGMAS
        contradicted = math.hypot(*sigmas) > least and min(sigmas) > each
        self.against = len(fits) * contradicted
        self.doubt_rad = max(fit.turn_rad for fit in fits) if contradicted else 0.0

    def _is_due(self, name: str, steady_s: float) -> bool:
        fit = self._fits.get(name)
        return not fit or fit.looks < _FIRST_LOOKS or steady_s - fit.looked_s >= _LOOK_EVERY_S

    def _sights(
        self, steady_s: float, found: Directions, orbit_state: OrbitState, estimate: Estimate
    ) -> Iterator[tuple[str, Vec, Vec, float, float]]:
        """Each as seen and as expected, with the sigmas of its bias and of its passing error."""
        profile, unsure_rad = self._profile, estimate.attitude_sigma_rad
        spec, horizon = profile.magnetometer, profile.horizon_sensor
        if found.field_body_t and spec and self._is_due("magnetometer", steady_s):
            model_t = norm(expected_t := estimate.in_body(orbit_state.field_gcrs_t))
            shares = _MODEL_SIGMA, profile.uncertainty.magnetometer_scale, unsure_rad
            share = math.hypot(*shares, 2 * orbit_state.position_sigma_rad)
            sigma_t = math.hypot(share * model_t, spec.noise_t / 2)
            most_t = _WRONG_STRENGTH_SIGMAS * math.hypot(sigma_t, spec.bias_t, spec.noise_t)
            if abs(norm(found.field_body_t) - model_t) < most_t:  # No turn changes the strength.
                yield "magnetometer", found.field_body_t, expected_t, spec.bias_t, sigma_t
        if found.nadir_body and horizon and self._is_due("horizon_sensor", steady_s):
            bias_rad, noise_rad = math.radians(horizon.bias_deg), math.radians(horizon.noise_deg)
            own_rad = math.hypot(bias_rad, noise_rad) / 2
            sigma_rad = math.hypot(own_rad, unsure_rad, orbit_state.position_sigma_rad)
            expected = estimate.in_body(orbit_state.nadir_gcrs)
            yield "horizon_sensor", found.nadir_body, expected, bias_rad, sigma_rad
