"""The attitude filter's state, and its prediction by the dynamics."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnc import dynamics
from gnc import filter_model as at
from gnc.craft import Craft
from gnc.estimate import UNKNOWN_SIGMA_RAD, Estimate
from gnc.quaternions import IDENTITY, Quat, rotate_back, turned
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


class WheelInterval(NamedTuple):
    """The wheels' total momentum in body axes over an interval.

    `path_nms` are the ends of a straight line with the right mean, which is known to `sigma_nms`.
    `doubt_nms` is a lasting error that came in during it, as from a rotor that coasts unseen.
    """

    path_nms: tuple[Vec, Vec]
    final_nms: Vec
    sigma_nms: Vec
    doubt_nms: Vec


class FilterCore:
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

    def forget_field_bias(self) -> None:
        self._state[at.FIELD_BIAS] = 0
        self._forget(at.FIELD_BIAS, np.diag(self._model.sigma[at.FIELD_BIAS] ** 2))

    def forget_dipole(self) -> None:
        """What was learnt while a coil did not obey is wrong."""
        self._state[at.DIPOLE], self._state[at.TORQUE] = self._craft.coils.nominal_residual_a_m2, 0
        self._forget(at.DIPOLE, np.diag(self._model.sigma[at.DIPOLE] ** 2))
        self._reopen()

    def carried(self, q_gcrs_from_body: Quat, age_s: float) -> Quat:
        """An attitude of `age_s` ago, carried to the present."""
        rate_rad_s = self.estimate().rate_body_rad_s
        mean_rad_s = add_scaled(rate_rad_s, self._acceleration_rad_s2, -age_s / 2)
        return turned(q_gcrs_from_body, scale(mean_rad_s, age_s))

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
