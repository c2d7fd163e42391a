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

from gnc import dynamics
from gnc import filter_model as at
from gnc.craft import Craft
from gnc.estimate import UNKNOWN_SIGMA_RAD, Estimate
from gnc.quaternions import IDENTITY, Quat, rotate_back, turn_between, turned
from gnc.vectors import (
    ZERO,
    Array,
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    blend,
    cross,
    invert_symmetric,
    norm,
    scale,
    skew,
    sub,
    vec,
)

_EYE = np.eye(3)
_IDENTITY = np.eye(at.SIZE)
_DIAGONAL = np.diag_indices(at.SIZE)

_MODEL_ERROR = 2e-3  # of the body's momentum in a second: products of inertia, misalignment
_COIL_ERROR = 0.03  # of the coils' torque
_TRACKER_MOUNTING_RAD = math.radians(0.005)
_LINEAR_RAD = math.radians(2)
_OUTLIER = 40.0  # chi-squared of three terms: one good reading in 1e8 is worse


class WheelInterval(NamedTuple):
    """The wheels' total momentum in body axes over an interval.

    `path_nms` are the ends of a straight line with the right mean, which is known to `sigma_nms`.
    `doubt_nms` is a lasting error that came in during it, as from a rotor that coasts unseen.
    """

    path_nms: tuple[Vec, Vec]
    final_nms: Vec
    sigma_nms: Vec
    doubt_nms: Vec


class GyroReading(NamedTuple):
    axis: int
    angle_rad: float
    interval_s: float


class AttitudeFilter:
    def __init__(self, craft: Craft) -> None:
        self._craft = craft
        self._model = at.state_model(craft)
        self._state = np.zeros(at.SIZE)
        self._state[at.DIPOLE] = craft.coils.nominal_residual_a_m2
        self._covariance = np.diag(self._model.sigma**2)
        self.odd_dipole_a_m2 = 5 * float(self._model.sigma[at.DIPOLE.start])  # from the nominal
        self._q = IDENTITY
        self._wheels_nms = ZERO
        self._interval_s = 0.0
        self._acceleration_rad_s2 = ZERO
        self._rate_jacobian = np.zeros((3, at.SIZE))
        self._hidden_effect = np.zeros((at.SIZE, 3))
        self._estimate: Estimate | None = None

    @property
    def residual_dipole_a_m2(self) -> Vec:
        return vec(self._state[at.DIPOLE].tolist())

    @property
    def field_bias_t(self) -> Vec:
        return vec(self._state[at.FIELD_BIAS].tolist())

    @property
    def gyro_bias_rad_s(self) -> tuple[Vec, Vec]:
        """And its uncertainty."""
        sigma_rad_s = np.sqrt(np.abs(self._covariance.diagonal()[at.GYRO_BIAS]))
        return vec(self._state[at.GYRO_BIAS].tolist()), vec(sigma_rad_s.tolist())

    @property
    def acceleration_rad_s2(self) -> float:
        return norm(self._acceleration_rad_s2)

    def estimate(self) -> Estimate:
        if self._estimate is None:
            state = self._state.tolist()
            inertia_kg_m2 = self._inertia_kg_m2(state[at.INERTIA])
            momentum_nms = vec(state[at.MOMENTUM])
            body_nms = sub(momentum_nms, add(self._wheels_nms, vec(state[at.HIDDEN])))
            x, y, z = self._covariance.diagonal()[at.ATTITUDE].tolist()
            self._estimate = Estimate(
                self._q,
                apply(invert_symmetric(inertia_kg_m2), body_nms),
                momentum_nms,
                inertia_kg_m2,
                vec(state[at.DIPOLE]),
                math.sqrt(x + y + z),
                math.sqrt(x + y),
            )
        return self._estimate

    def start(self, rate_body_rad_s: Vec, rate_sigma_rad_s: Vec, wheels_nms: Vec) -> None:
        """Begin with no attitude. What was learnt about the spacecraft itself is kept."""
        inertia_kg_m2 = self._inertia_kg_m2(self._state[at.INERTIA].tolist())
        body_nms = apply(inertia_kg_m2, rate_body_rad_s)
        sigma_nms = np.abs(apply(inertia_kg_m2, rate_sigma_rad_s)) + 0.1 * norm(body_nms)
        for block in (at.GYRO_BIAS, at.TORQUE, at.HIDDEN):
            self._forget(block, np.diag(self._model.sigma[block] ** 2))
            self._state[block] = 0
        self._state[at.MOMENTUM] = add(body_nms, wheels_nms)
        self._forget(at.MOMENTUM, np.diag(sigma_nms**2))
        self._wheels_nms = wheels_nms
        self.set_attitude(IDENTITY, _EYE * UNKNOWN_SIGMA_RAD**2)

    def set_attitude(self, q_gcrs_from_body: Quat, covariance_rad2: Array) -> None:
        self._q = q_gcrs_from_body
        self._forget(at.ATTITUDE, covariance_rad2)

    def propagate(self, duration_s: float, wheels: WheelInterval, loads: dynamics.Loads) -> None:
        """Move on by one interval. `loads` holds the coils' dipole; the rest is added here."""
        before = self.estimate()
        state = self._state.tolist()
        inverse_inertia = invert_symmetric(before.inertia_kg_m2)
        hidden_nms = vec(state[at.HIDDEN])
        dipole_a_m2 = add(loads.dipole_body_a_m2, before.residual_dipole_a_m2)
        motion = dynamics.predict(
            self._q,
            before.momentum_body_nms,
            (add(wheels.path_nms[0], hidden_nms), add(wheels.path_nms[1], hidden_nms)),
            before.inertia_kg_m2,
            inverse_inertia,
            loads._replace(dipole_body_a_m2=dipole_a_m2, torque_body_nm=vec(state[at.TORQUE])),
            duration_s,
        )
        rate_rad_s = scale(motion.turned_body_rad, 1 / duration_s)
        field_t = rotate_back(motion.q_gcrs_from_body, loads.field_gcrs_t)
        transition = self._transition(
            duration_s,
            rate_rad_s,
            blend(before.momentum_body_nms, motion.momentum_body_nms, 0.5),
            inverse_inertia,
            field_t,
            dipole_a_m2 if before.attitude_known else ZERO,
        )

        covariance = self._covariance
        covariance[at.TURNED] = covariance[:, at.TURNED] = 0
        if wheels.doubt_nms != ZERO:
            covariance[at.HIDDEN, at.HIDDEN] += np.diag(np.square(wheels.doubt_nms))
        covariance = transition @ covariance @ transition.T

        # An error in the wheels' mean momentum acts as hidden momentum does, for one interval.
        self._hidden_effect = transition[:, at.HIDDEN].copy()
        passing = transition[:, at.HIDDEN]
        passing[at.HIDDEN] = 0
        unmodelled_nms = _MODEL_ERROR * norm(apply(before.inertia_kg_m2, rate_rad_s))
        variance = np.square(wheels.sigma_nms) + unmodelled_nms**2 / max(duration_s, 1.0)
        covariance += (passing * variance) @ passing.T
        gained = self._model.walk * duration_s
        coil_error_nm = _COIL_ERROR * norm(cross(dipole_a_m2, field_t))
        if loads.field_gcrs_t == ZERO:
            coil_error_nm = 1e-4 * (norm(dipole_a_m2) + self._model.sigma[at.DIPOLE][0])
        gained[at.MOMENTUM] += coil_error_nm**2 * duration_s
        covariance[_DIAGONAL] += gained

        self._covariance = covariance
        self._state *= 1 - self._model.decay_per_s * duration_s
        self._state[at.MOMENTUM] = motion.momentum_body_nms
        self._state[at.TURNED] = motion.turned_body_rad
        self._q, self._wheels_nms = motion.q_gcrs_from_body, wheels.final_nms
        self._interval_s, self._estimate = duration_s, None
        change_rad_s = sub(self.estimate().rate_body_rad_s, rate_rad_s)
        self._acceleration_rad_s2 = scale(change_rad_s, 2 / duration_s)

    def update_gyros(self, readings: Sequence[GyroReading]) -> tuple[int, float] | None:
        """Take in angles that were gathered over the interval just propagated.

        If they are too far from the dynamics, take none, and return the worst axis and its sigmas.
        """
        seen, residuals_rad, noise_rad2 = self._gyro_terms(readings)
        if self._update(seen, residuals_rad, noise_rad2, _OUTLIER):
            return None
        spread_rad2 = (seen @ self._covariance @ seen.T + noise_rad2).diagonal()
        sigmas = np.abs(residuals_rad) / np.sqrt(spread_rad2)
        return readings[int(sigmas.argmax())].axis, float(sigmas.max())

    def believe_gyros(self, readings: Sequence[GyroReading]) -> None:
        """The dynamics have missed something, such as a rotor that turns unseen."""
        seen, residuals_rad, noise_rad2 = self._gyro_terms(readings)
        inertia_kg_m2 = self._craft.inertia_kg_m2[1][1]
        surprise_nms = inertia_kg_m2 * math.hypot(*residuals_rad) / self._interval_s
        self._covariance += self._hidden_effect @ self._hidden_effect.T * surprise_nms**2
        self._covariance[at.MOMENTUM, at.MOMENTUM] += _EYE * surprise_nms**2
        self._update(seen, residuals_rad, noise_rad2)

    def doubt_gyros(self, bias_rad_s: float) -> None:
        """Allow that every gyro has been off by this much, and the rate with it."""
        shift = np.zeros((at.SIZE, 3))
        shift[at.GYRO_BIAS], shift[at.MOMENTUM] = _EYE, np.negative(self._craft.inertia_kg_m2)
        self._covariance += shift @ shift.T * bias_rad_s**2
        self._covariance[at.ATTITUDE, at.ATTITUDE] += _EYE * _LINEAR_RAD**2 / 4
        self._estimate = None

    def trust_gyros(self, axes: Sequence[int]) -> None:
        """End the doubt: these are as good as their data sheet, and the others are not in use."""
        sigma_rad_s = self._model.sigma[at.GYRO_BIAS.start]
        places = [at.GYRO_BIAS.start + axis for axis in axes]
        noise = np.eye(len(axes)) * (sigma_rad_s**2 + 1e-18)
        self._update(_IDENTITY[places], (-self._state[places]).tolist(), noise)
        self._state[at.GYRO_BIAS] = 0
        self._forget(at.GYRO_BIAS, _EYE * sigma_rad_s**2)

    def forget_dipole(self) -> None:
        """What was learnt while a coil did not obey is wrong."""
        self._state[at.DIPOLE], self._state[at.TORQUE] = self._craft.coils.nominal_residual_a_m2, 0
        self._forget(at.DIPOLE, np.diag(self._model.sigma[at.DIPOLE] ** 2))
        self._reopen()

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

    def carried(self, q_gcrs_from_body: Quat, age_s: float) -> Quat:
        """An attitude of `age_s` ago, carried to the present."""
        rate_rad_s = self.estimate().rate_body_rad_s
        mean_rad_s = add_scaled(rate_rad_s, self._acceleration_rad_s2, -age_s / 2)
        return turned(q_gcrs_from_body, scale(mean_rad_s, age_s))

    def update_stars(
        self, q_gcrs_from_body: Quat, age_s: float, boresight_body: Vec, noise_factor: float = 1.0
    ) -> bool:
        """Take in a fix that was exposed `age_s` ago, unless it is an outlier."""
        noise_rad2 = self._star_noise_rad2(boresight_body, noise_factor)
        q_now = self.carried(q_gcrs_from_body, age_s)
        if self.estimate().attitude_sigma_rad > _LINEAR_RAD:
            self.set_attitude(q_now, noise_rad2)
            return True
        seen = self._rate_jacobian * -age_s
        seen[:, at.ATTITUDE] += _EYE
        return self._update(seen, turn_between(self._q, q_now), noise_rad2, _OUTLIER)

    def believe_stars(self, q_now: Quat, boresight_body: Vec, noise_factor: float) -> None:
        self._reopen()
        self.set_attitude(q_now, self._star_noise_rad2(boresight_body, noise_factor))

    def _star_noise_rad2(self, boresight_body: Vec, factor: float) -> Array:
        trackers = self._craft.profile.star_trackers
        across_rad2 = math.radians(factor * trackers.noise_across_arcsec / 3600) ** 2
        about_rad2 = math.radians(factor * trackers.noise_about_arcsec / 3600) ** 2
        along = np.outer(boresight_body, boresight_body)
        return _EYE * (across_rad2 + _TRACKER_MOUNTING_RAD**2) + along * (about_rad2 - across_rad2)

    def _reopen(self) -> None:
        """The filter was too sure: give every state room to move again."""
        sigma = self._model.sigma * 0.3
        sigma[at.MOMENTUM] = self._craft.inertia_kg_m2[1][1] * math.radians(0.01)
        self._covariance[_DIAGONAL] += sigma**2

    def _inertia_kg_m2(self, errors: Sequence[float]) -> Mat:
        x, y, z = self._craft.inertia_kg_m2
        return (
            (x[0] * (1 + errors[0]), x[1], x[2]),
            (y[0], y[1] * (1 + errors[1]), y[2]),
            (z[0], z[1], z[2] * (1 + errors[2])),
        )

    def _transition(
        self,
        duration_s: float,
        rate_rad_s: Vec,
        momentum_nms: Vec,
        inverse_inertia: Mat,
        field_t: Vec,
        dipole_a_m2: Vec,
    ) -> Array:
        """How errors grow over the interval: the exponential of the linearised dynamics."""
        inverse, nominal = np.array(inverse_inertia), self._craft.inertia_kg_m2
        rate = self._rate_jacobian
        rate[:, at.MOMENTUM] = inverse
        rate[:, at.HIDDEN] = -inverse
        rate[:, at.INERTIA] = inverse * [-nominal[i][i] * rate_rad_s[i] for i in range(3)]
        spin, field = np.array(skew(rate_rad_s)), np.array(skew(field_t))

        slope = np.diag(-self._model.decay_per_s)
        slope[at.ATTITUDE] = slope[at.TURNED] = rate
        slope[at.ATTITUDE, at.ATTITUDE] = -spin
        slope[at.MOMENTUM] = np.array(skew(momentum_nms)) @ rate
        slope[at.MOMENTUM, at.MOMENTUM] -= spin
        slope[at.MOMENTUM, at.ATTITUDE] = np.array(skew(dipole_a_m2)) @ field
        slope[at.MOMENTUM, at.DIPOLE] = -field
        slope[at.MOMENTUM, at.TORQUE] = _EYE

        phase_rad = (norm(rate_rad_s) + norm(momentum_nms) * inverse_inertia[0][0]) * duration_s
        halvings = max(0, math.ceil(math.log2(phase_rad / 0.12 + 1e-9)))
        slope *= duration_s / 2**halvings
        square = slope @ slope
        transition: Array = _IDENTITY + slope + square @ (_IDENTITY / 2 + slope / 6)
        for _ in range(halvings):
            transition = transition @ transition
        return transition

    def _update(
        self, seen: Array, residual: Sequence[float], noise: Array, gate: float = math.inf
    ) -> bool:
        shared = seen @ self._covariance
        weight = np.linalg.inv(shared @ seen.T + noise)
        weighted = weight @ residual
        if weighted @ residual > gate:
            return False
        self._state += weighted @ shared
        covariance = self._covariance - shared.T @ (weight @ shared)
        self._covariance = (covariance + covariance.T) / 2
        self._q = turned(self._q, vec(self._state[at.ATTITUDE].tolist()))
        self._state[at.ATTITUDE] = 0
        self._estimate = None
        return True

    def _forget(self, block: slice, covariance: Array) -> None:
        self._covariance[block] = self._covariance[:, block] = 0
        self._covariance[block, block] = covariance
        self._estimate = None
