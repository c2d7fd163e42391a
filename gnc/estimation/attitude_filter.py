"""A multiplicative Kalman filter that carries the dynamics as well as the gyros.

The body's rate is its momentum less the wheels'. Tachometers and Euler's equation drift far less
than a small gyro does, so the dynamics predict and the gyros are one more measurement. That lets
gyros and trackers be switched off in cruise, and makes the residual dipole observable. Where the
gyros are the better source, or the wheels are in doubt, the weights give plain gyro propagation.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnc.estimation import filter_model as at
from gnc.estimation.filter_core import FilterCore
from gnc.maths.quaternions import Quat, rotate_back, turn_between
from gnc.maths.vectors import Array, Vec, add, blend, cross, norm, skew, sub, vec

_EYE = np.eye(3)
_IDENTITY = np.eye(at.SIZE)
_TRACKER_MOUNTING_RAD = math.radians(0.005)
_LINEAR_RAD = math.radians(2)
_OUTLIER = 40.0  # chi-squared of three terms: one good reading in 1e8 is worse


class GyroReading(NamedTuple):
    axis: int
    angle_rad: float
    interval_s: float


class GyroSurprise(NamedTuple):
    axis: int
    residual_rad: float
    sigmas: float


class AttitudeFilter(FilterCore):
    """The core, with a measurement model for each sensor."""

    def update_gyros(self, readings: Sequence[GyroReading]) -> GyroSurprise | None:
        """Take in angles that were gathered over the interval just propagated.

        If they are too far from the dynamics, take none, and return the worst.
        """
        seen, residuals_rad, noise_rad2 = self._gyro_terms(readings)
        if self._update(seen, residuals_rad, noise_rad2, _OUTLIER):
            return None
        spread_rad2 = (seen @ self._covariance @ seen.T + noise_rad2).diagonal()
        sigmas = np.abs(residuals_rad) / np.sqrt(spread_rad2)
        worst = int(sigmas.argmax())
        return GyroSurprise(readings[worst].axis, abs(residuals_rad[worst]), float(sigmas[worst]))

    def fuse_gyros_ungated(self, readings: Sequence[GyroReading]) -> None:
        """The dynamics have missed something, such as a rotor that turns unseen."""
        seen, residuals_rad, noise_rad2 = self._gyro_terms(readings)
        inertia_kg_m2 = self._craft.inertia_kg_m2[1][1]
        surprise_nms = inertia_kg_m2 * math.hypot(*residuals_rad) / self._interval_s
        self._covariance += self._hidden_effect @ self._hidden_effect.T * surprise_nms**2
        self._covariance[at.MOMENTUM, at.MOMENTUM] += _EYE * surprise_nms**2
        self._update(seen, residuals_rad, noise_rad2)

    def inflate_bias_covariance(self, bias_rad_s: float) -> None:
        """Allow that every gyro has been off by this much, and the rate with it."""
        shift = np.zeros((at.SIZE, 3))
        shift[at.GYRO_BIAS], shift[at.MOMENTUM] = _EYE, np.negative(self._craft.inertia_kg_m2)
        self._covariance += shift @ shift.T * bias_rad_s**2
        self._covariance[at.ATTITUDE, at.ATTITUDE] += _EYE * _LINEAR_RAD**2 / 4
        self._estimate = None

    def restore_bias_prior(self, axes: Sequence[int]) -> None:
        """End the doubt: these are as good as their data sheet, and the others are not in use."""
        sigma_rad_s = self._model.sigma[at.GYRO_BIAS.start]
        places = [at.GYRO_BIAS.start + axis for axis in axes]
        noise = np.eye(len(axes)) * (sigma_rad_s**2 + 1e-18)
        self._update(_IDENTITY[places], (-self._state[places]).tolist(), noise)
        self._state[at.GYRO_BIAS] = 0
        self._forget(at.GYRO_BIAS, _EYE * sigma_rad_s**2)

    def update_turn(self, before_body: Vec, after_body: Vec, sigma: float) -> None:
        """From a vector that is fixed in space, as seen at both ends of the last interval."""
        middle_body = blend(before_body, after_body, 0.5)
        seen = np.zeros((3, at.SIZE))
        seen[:, at.TURNED] = skew(middle_body)
        expected = cross(middle_body, vec(self._state[at.TURNED].tolist()))
        self._update(seen, sub(sub(after_body, before_body), expected), _EYE * sigma**2)

    def _gyro_terms(self, readings: Sequence[GyroReading]) -> tuple[Array, list[float], Array]:
        gyros, interval_s = self._craft.profile.gyros, self._interval_s
        state = self._state.tolist()
        walk_rad2_s = (math.radians(gyros.random_walk_deg_sqrt_h) / 60) ** 2
        seen = np.zeros((len(readings), at.SIZE))
        residuals_rad, variances = [], []
        for row, (axis, angle_rad, gathered_s) in zip(seen, readings, strict=True):
            turned_rad = state[at.TURNED.start + axis]
            gain = 1 + state[at.GYRO_SCALE.start + axis]
            expected_rad = turned_rad * gain + state[at.GYRO_BIAS.start + axis] * interval_s
            row[at.TURNED.start + axis] = gain
            row[at.GYRO_SCALE.start + axis] = turned_rad
            row[at.GYRO_BIAS.start + axis] = interval_s
            stretch = interval_s / gathered_s
            skew_rad = self._acceleration_rad_s2[axis] * (interval_s - gathered_s) * interval_s
            residuals_rad.append(angle_rad * stretch - expected_rad)
            # The quantiser carries its remainder, so its error does not add up: count a part.
            noise_rad2 = walk_rad2_s * gathered_s + math.radians(gyros.quantum_deg) ** 2 / 12
            variances.append(noise_rad2 * stretch**2 + skew_rad**2)
        return seen, residuals_rad, np.diag(variances)

    def update_direction(self, seen_body: Vec, expected_gcrs: Vec, sigma_rad: float) -> None:
        expected_body = rotate_back(self._q, expected_gcrs)
        seen = np.zeros((3, at.SIZE))
        seen[:, at.ATTITUDE] = skew(expected_body)
        self._update(seen, sub(seen_body, expected_body), _EYE * sigma_rad**2, _OUTLIER)

    def update_field(self, field_body_t: Vec, field_gcrs_t: Vec, noise_t: float) -> None:
        expected_t = rotate_back(self._q, field_gcrs_t)
        seen = np.zeros((3, at.SIZE))
        seen[:, at.ATTITUDE] = skew(expected_t)
        seen[:, at.FIELD_BIAS] = _EYE
        # While the attitude is rough, the second-order term is larger than the noise.
        curvature_t = norm(expected_t) * self.estimate().attitude_sigma_rad ** 2
        residual_t = sub(field_body_t, add(expected_t, self.field_bias_t))
        self._update(seen, residual_t, _EYE * (noise_t**2 + curvature_t**2))

    def update_stars(
        self, q_gcrs_from_body: Quat, age_s: float, boresight_body: Vec, noise_factor: float = 1.0
    ) -> bool:
        """Take in a fix that was exposed `age_s` ago, unless it is an outlier."""
        noise_rad2 = self._star_noise_rad2(boresight_body, noise_factor)
        q_now = self.carried(q_gcrs_from_body, age_s)
        if self.estimate().attitude_sigma_rad > _LINEAR_RAD:
            self.set_attitude(q_now, noise_rad2)
            return True
        seen = self._errors.rate_jacobian * -age_s
        seen[:, at.ATTITUDE] += _EYE
        return self._update(seen, turn_between(self._q, q_now), noise_rad2, _OUTLIER)

    def reset_to_star_fix(self, q_now: Quat, boresight_body: Vec, noise_factor: float) -> None:
        self._reopen()
        self.set_attitude(q_now, self._star_noise_rad2(boresight_body, noise_factor))

    def _star_noise_rad2(self, boresight_body: Vec, factor: float) -> Array:
        trackers = self._craft.profile.star_trackers
        across_rad2 = math.radians(factor * trackers.noise_across_arcsec / 3600) ** 2
        about_rad2 = math.radians(factor * trackers.noise_about_arcsec / 3600) ** 2
        along = np.outer(boresight_body, boresight_body)
        return _EYE * (across_rad2 + _TRACKER_MOUNTING_RAD**2) + along * (about_rad2 - across_rad2)
