"""The attitude filter's state, and its prediction by the dynamics."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnc.estimation import dynamics
from gnc.estimation import filter_model as at
from gnc.estimation.build_model import BuildModel
from gnc.estimation.error_dynamics import ErrorDynamics
from gnc.estimation.estimate import UNKNOWN_SIGMA_RAD, Estimate
from gnc.estimation.mekf import EYE, Mekf
from gnc.maths.quaternions import IDENTITY, Quat, rotate_back, turned
from gnc.maths.vectors import (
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
    sub,
    unit,
    vec,
)
from gnc.spacecraft import SpacecraftModel

_MODEL_ERROR = 2e-3  # of the body's momentum in a second: products of inertia, misalignment


class WheelInterval(NamedTuple):
    """The wheels' total momentum in body axes over an interval.

    `path_nms` are the ends of a straight line with the right mean, which is known to `sigma_nms`.
    `doubt_nms` is a lasting error that came in during it, as from a rotor that coasts unseen.
    `each_mean_nms` and `each_final_nms` are along each wheel's own axis.
    """

    path_nms: tuple[Vec, Vec]
    final_nms: Vec
    sigma_nms: Vec
    doubt_nms: Vec
    each_mean_nms: Sequence[float] = ()
    each_final_nms: Sequence[float] = ()


class FilterCore(Mekf):
    def __init__(self, craft: SpacecraftModel) -> None:
        self._take_model(craft)
        super().__init__(self._model.sigma[: self._model.size])
        self._state[at.DIPOLE] = craft.coils.nominal_residual_a_m2
        self._build = BuildModel(craft)
        self._wheels_nms = ZERO
        self._each_wheel_nms: Sequence[float] = [0.0] * len(craft.wheels.names)
        self._interval_s = 0.0
        self._acceleration_rad_s2 = ZERO
        self._hidden_effect = np.zeros((at.SIZE, 3))
        self._rate_jacobian = self._errors.rate_jacobian
        self._inverse_inertia = invert_symmetric(craft.inertia_kg_m2)  # as of the last estimate

    def _take_model(self, craft: SpacecraftModel) -> None:
        self._craft, self._model = craft, at.state_model(craft)
        self._errors = ErrorDynamics(craft.inertia_kg_m2, self._model.decay_per_s[: at.SIZE])
        self._learns_build = self._model.size > at.SIZE
        self.odd_dipole_a_m2 = 5 * float(self._model.sigma[at.DIPOLE.start])  # from the nominal

    @property
    def field_bias_t(self) -> Vec:
        return self._vector(at.FIELD_BIAS)

    @property
    def gyro_bias_rad_s(self) -> tuple[Vec, Vec]:
        """And its uncertainty."""
        sigma_rad_s = np.sqrt(np.abs(self._covariance.diagonal()[at.GYRO_BIAS]))
        return self._vector(at.GYRO_BIAS), vec(sigma_rad_s.tolist())

    @property
    def acceleration_rad_s2(self) -> float:
        return norm(self._acceleration_rad_s2)

    def estimate(self) -> Estimate:
        if self._estimate is None:
            inertia_kg_m2 = self._inertia_kg_m2()
            self._inverse_inertia = invert_symmetric(inertia_kg_m2)
            momentum_nms = self._vector(at.MOMENTUM)
            hidden_nms = self._hidden_nms(self._each_wheel_nms)
            body_nms = sub(momentum_nms, add(self._wheels_nms, hidden_nms))
            variance = self._covariance.item
            x, y, z = variance(0, 0), variance(1, 1), variance(2, 2)
            self._estimate = Estimate(
                self._q,
                apply(self._inverse_inertia, body_nms),
                momentum_nms,
                inertia_kg_m2,
                self._vector(at.DIPOLE),
                math.sqrt(x + y + z),
                math.sqrt(x + y),
                self._bias_axis_body(),
            )
        return self._estimate

    def start(self, rate_body_rad_s: Vec, rate_sigma_rad_s: Vec, wheels: WheelInterval) -> None:
        """Begin with no attitude. What was learnt about the spacecraft itself is kept."""
        inertia_kg_m2 = self._inertia_kg_m2()
        body_nms = apply(inertia_kg_m2, rate_body_rad_s)
        sigma_nms = np.abs(apply(inertia_kg_m2, rate_sigma_rad_s)) + 0.1 * norm(body_nms)
        for block in (at.GYRO_BIAS, at.TORQUE, at.HIDDEN):
            self._forget(block, np.diag(self._model.sigma[block] ** 2))
            self._state[block] = 0
        self._wheels_nms, self._each_wheel_nms = wheels.final_nms, wheels.each_final_nms
        wheels_nms = add(wheels.final_nms, self._hidden_nms(wheels.each_final_nms))
        self._state[at.MOMENTUM] = add(body_nms, wheels_nms)
        self._forget(at.MOMENTUM, np.diag(sigma_nms**2))
        self._build.follow(rate_body_rad_s, wheels.each_final_nms)
        if self._learns_build or self.sensitivity:  # The momentum is as wrong as the build is.
            jacobian = self._build.hidden_jacobian()
            if self.sensitivity:
                self.sensitivity.errors[at.MOMENTUM] = jacobian.dot(self.sensitivity.errors)
            if self._learns_build:
                mixing = np.eye(self._model.size)
                mixing[at.MOMENTUM] += jacobian
                self._covariance = mixing.dot(self._covariance).dot(mixing.T)
        self.set_attitude(IDENTITY, EYE * UNKNOWN_SIGMA_RAD**2)

    def propagate(
        self,
        duration_s: float,
        wheels: WheelInterval,
        loads: dynamics.Loads,
        coil_doubt: float = 0.0,
    ) -> None:
        """Move on by one interval. `loads` holds the coils' dipole; the rest is added here.

        `coil_doubt` is the share of the coils' impulse that the bus may have cut off or added.
        """
        before = self.estimate()
        inverse_inertia = self._inverse_inertia
        hidden_nms, torque_nm = self._hidden_nms(wheels.each_mean_nms), self._vector(at.TORQUE)
        dipole_a_m2 = add(loads.dipole_body_a_m2, before.residual_dipole_a_m2)
        if self._learns_build:
            parts_a_m2 = self._craft.coils.parts_a_m2(loads.dipole_body_a_m2)
            dipole_a_m2 = add(dipole_a_m2, vec(parts_a_m2.dot(self._state[at.COIL_GAIN]).tolist()))
        motion = dynamics.predict(
            self._q,
            before.momentum_body_nms,
            (add(wheels.path_nms[0], hidden_nms), add(wheels.path_nms[1], hidden_nms)),
            before.inertia_kg_m2,
            inverse_inertia,
            dynamics.Loads(dipole_a_m2, torque_nm, *loads[2:]),
            duration_s,
        )
        rate_rad_s = scale(motion.turned_body_rad, 1 / duration_s)
        field_t = rotate_back(motion.q_gcrs_from_body, loads.field_gcrs_t)
        self._build.follow(rate_rad_s, wheels.each_mean_nms)
        transition = self._errors.transition(
            duration_s,
            rate_rad_s,
            blend(before.momentum_body_nms, motion.momentum_body_nms, 0.5),
            inverse_inertia,
            field_t,
            dipole_a_m2 if before.attitude_known else ZERO,
            self._build.rate_rad_s,
        )
        self._rate_jacobian = self._errors.rate_jacobian
        if self._learns_build or self.sensitivity:
            transition = self._with_build(transition, loads)

        covariance = self._covariance
        covariance[at.TURNED] = covariance[:, at.TURNED] = 0
        if wheels.doubt_nms != ZERO:
            covariance[at.HIDDEN, at.HIDDEN] += np.diag(np.square(wheels.doubt_nms))
        covariance = transition.dot(covariance).dot(transition.T)

        # An error in the wheels' mean momentum acts as hidden momentum does, for one interval.
        self._hidden_effect = transition[: at.SIZE, at.HIDDEN]
        passing = transition[at.MOVING, at.HIDDEN]
        unmodelled_nms = _MODEL_ERROR * norm(apply(before.inertia_kg_m2, rate_rad_s))
        unmodelled_nms2 = unmodelled_nms**2 / max(duration_s, 1.0)
        variance = [sigma_nms**2 + unmodelled_nms2 for sigma_nms in wheels.sigma_nms]
        covariance[at.MOVING, at.MOVING] += (passing * variance).dot(passing.T)
        coil_error_nm = self._craft.profile.uncertainty.coil_gain * norm(
            cross(dipole_a_m2, field_t)
        )
        if coil_doubt:
            doubt_nm = coil_doubt * norm(cross(loads.dipole_body_a_m2, field_t))
            coil_error_nm = math.hypot(coil_error_nm, doubt_nm * math.sqrt(duration_s))
        if loads.field_gcrs_t == ZERO:
            coil_error_nm = 1e-4 * (norm(dipole_a_m2) + self._model.sigma[at.DIPOLE][0])
        size = self._model.size
        gained = self._model.walk[:size] * duration_s
        gained[at.MOMENTUM] += coil_error_nm**2 * duration_s
        covariance.ravel()[:: size + 1] += gained

        self._covariance = covariance
        self._state *= 1 - self._model.decay_per_s[:size] * duration_s
        self._state[at.MOMENTUM] = motion.momentum_body_nms
        self._state[at.TURNED] = motion.turned_body_rad
        self._q, self._wheels_nms = motion.q_gcrs_from_body, wheels.final_nms
        self._each_wheel_nms = wheels.each_final_nms
        self._interval_s, self._estimate = duration_s, None
        change_rad_s = sub(self.estimate().rate_body_rad_s, rate_rad_s)
        self._acceleration_rad_s2 = scale(change_rad_s, 2 / duration_s)

    def _with_build(self, transition: Array, loads: dynamics.Loads) -> Array:
        """Carry the sensitivity on, and return the transition of the states that are carried."""
        jacobian = self._build.hidden_jacobian()
        moving = transition[at.MOVING, at.HIDDEN].dot(jacobian)
        moving[:, : at.SIZE] = transition[at.MOVING]
        rate_jacobian = self._rate_jacobian[:, at.HIDDEN].dot(jacobian)
        rate_jacobian[:, : at.SIZE] = self._rate_jacobian
        self._rate_jacobian = rate_jacobian
        parts_a_m2 = self._craft.coils.parts_a_m2(loads.dipole_body_a_m2)
        moving[:, at.COIL_GAIN] = moving[:, at.DIPOLE].dot(parts_a_m2)
        if self.sensitivity:
            errors = self.sensitivity.errors
            errors[at.TURNED] = 0
            errors[at.MOVING] = moving.dot(errors)
        if not self._learns_build:
            return transition
        whole = np.eye(self._model.size)
        whole[: at.SIZE, : at.SIZE], whole[at.MOVING] = transition, moving
        return whole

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
        sigma = self._model.sigma[: self._model.size] * 0.3
        sigma[at.MOMENTUM] = self._craft.inertia_kg_m2[1][1] * math.radians(0.01)
        self._covariance += np.diag(sigma**2)

    def _hidden_nms(self, wheels_nms: Sequence[float]) -> Vec:
        hidden_nms = self._vector(at.HIDDEN)
        if self._learns_build:
            return add(hidden_nms, self._build.tilted_nms(self._state, wheels_nms))
        return hidden_nms

    def _bias_axis_body(self) -> Vec:
        craft = self._craft
        if not (self._learns_build and craft.bias_wheel):
            return craft.bias_axis_body
        only_bias = [float(name == craft.bias_wheel) for name in craft.wheels.names]
        return unit(add(craft.bias_axis_body, self._build.tilted_nms(self._state, only_bias)))

    def _inertia_kg_m2(self) -> Mat:
        (x, y, z), errors = self._craft.inertia_kg_m2, self._vector(at.INERTIA)
        products_kg_m2 = x[1], x[2], y[2]
        if self._learns_build:
            mean_kg_m2 = self._build.mean_inertia_kg_m2
            products_kg_m2 = add_scaled(products_kg_m2, self._vector(at.PRODUCTS), mean_kg_m2)
        xy, xz, yz = products_kg_m2
        return (
            (x[0] * (1 + errors[0]), xy, xz),
            (xy, y[1] * (1 + errors[1]), yz),
            (xz, yz, z[2] * (1 + errors[2])),
        )
