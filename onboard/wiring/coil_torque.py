"""Coils against the change of momentum, by least squares.

A coil's torque is a hundredth of a wheel's, so the errors of inertia, axes, gyro bias, dipole and
magnetometer are fitted with it. Each hypothesis is then scored by its marginal likelihood. A
datum is the change of the mean momentum from one block of samples to the next.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from config.wiring import Wiring
from gnc.maths.vectors import Array, Vec, add_scaled, cross, norm
from gnc.spacecraft import SpacecraftModel
from onboard.wiring.hypotheses import LEVI_CIVITA, as_matrices, every_wiring
from onboard.wiring.samples import Sample

_BLOCK_S = 8.0
_FIELD_LASTS_S = 6.0
_LEAST_EFFORT = 0.15  # of a full dipole. Less may only be holding out against a disturbance.
_UNMODELLED = 0.04  # of a full torque: air, gravity gradient, and the timing of the currents
_TYPICAL_FIELD_T = 3e-5
_INTEGRATION_ERROR = 0.002  # of the gyroscopic torque
_SPIN_SHARE = 0.1  # as which a steady spin counts, though it has none
_CROSS_COUPLING = 0.04
_MARGIN = 30.0  # of chi squared
_WORST_FIT = 2.5  # chi squared for each datum
_RESPONSES = 18  # each coil's dipole, and the torque that the field's bias seems to add to it


class Frames(NamedTuple):
    """From the channels of the gyros, the wheels and the magnetometer to body axes."""

    gyros: Array
    wheels: Array
    magnetometer: Array  # Its fourth column is the offset.


class CoilScores(NamedTuple):
    """`fitting` are the wirings that fit with every coil alive, the best first."""

    fitting: tuple[Wiring, ...]
    sound_fits: bool  # perhaps with coils that do nothing
    explained: bool
    margin: float  # the chi squared by which the best beats the sound wiring

    @property
    def settled(self) -> bool:
        """Whether all that fit agree on the best one's faults, whatever a further coil may hide."""
        if self.sound_fits:
            return False
        return all(set(self.fitting[0].links) <= set(each.links) for each in self.fitting)


class _Block(NamedTuple):
    """Columns are the terms of the fit, and last the momentum that they are to explain."""

    mean: Array
    integral: Array  # of the torques, to its end
    duration_s: float
    moved_nms: float
    held_nms: float


class CoilTorque:
    def __init__(self, craft: SpacecraftModel, frames: Frames) -> None:
        self._craft, self._frames = craft, frames
        names, built = craft.coils.names, craft.profile.uncertainty.as_built
        self._inertia_kg_m2 = np.array(craft.inertia_kg_m2)
        self._full_a_m2 = craft.coils.weakest_a_m2
        self._floor_nm = _UNMODELLED * self._full_a_m2 * _TYPICAL_FIELD_T
        self._wirings = every_wiring(names)
        dipoles = np.transpose([craft.coils.dipole_a_m2(row) for row in np.eye(3).tolist()])
        dead = [np.diag(live) for live in product((1.0, 0.0), repeat=3) if not all(live)]
        wired = np.concatenate((as_matrices(self._wirings, names), dead))
        gains = dipoles @ wired @ np.linalg.inv(dipoles)  # from the dipole ordered to the true one
        self._means = np.hstack((gains.reshape(-1, 9), np.zeros((len(gains), 9))))
        # The errors of each hypothesis, as a square root of their covariance.
        self._roots = np.zeros((len(gains), _RESPONSES, 12))
        gain_sigma = math.hypot(built.coil_gain, built.magnetometer_scale)
        self._roots[:, range(9), range(9)] = _CROSS_COUPLING + gain_sigma * abs(self._means[:, :9])
        by_bias = np.einsum("ijk,hjc->hick", LEVI_CIVITA, gains).reshape(-1, 9, 3)
        self._roots[:, 9:, 9:] = built.magnetometer_bias_t * by_bias
        self._sigmas = self._nuisance_sigmas()
        size = len(self._sigmas) + _RESPONSES + 1
        self._gram, self.data = np.zeros((size, size)), 0
        self._samples: list[tuple[Sample, Vec]] = []
        self._before: _Block | None = None
        self._field: tuple[float, Vec] | None = None
        self._scores: CoilScores | None = None

    def take(self, sample: Sample | None, model_field_body_t: Vec | None, measured: bool) -> bool:
        """True if it gained a datum. The model's field serves unless one is `measured`."""
        field_t = sample and self._field_t(sample, model_field_body_t, measured)
        if not (sample and field_t) or sample.unmeasured or sample.coasting:
            self._samples, self._before = [], None
            return False
        samples = self._samples
        samples.append((sample, field_t))
        if sample.steady_s - samples[0][0].steady_s + sample.duration_s < _BLOCK_S:
            return False
        self._samples, residual_a_m2 = [], self._craft.coils.nominal_residual_a_m2
        effort_a_m2 = max(norm(add_scaled(s.dipole_a_m2, residual_a_m2, 1.0)) for s, _ in samples)
        if effort_a_m2 < _LEAST_EFFORT * self._full_a_m2:
            self._before = None
            return False
        before, self._before = self._before, self._block(samples)
        if before:
            self._add(before, self._before)
        return before is not None

    @property
    def scores(self) -> CoilScores:
        self._scores = self._scores or self._score()
        return self._scores

    def _field_t(self, sample: Sample, model_t: Vec | None, measured: bool) -> Vec | None:
        """In the middle of the round, carried by the gyros from the last quiet reading."""
        rate_rad_s = (self._frames.gyros @ sample.rate_rad_s).tolist()
        if measured and sample.field_t:
            self._field = (
                sample.steady_s,
                (self._frames.magnetometer @ (*sample.field_t, 1)).tolist(),
            )
        elif self._field and sample.steady_s - self._field[0] < _FIELD_LASTS_S:
            read_s, field_t = self._field
            self._field = read_s, add_scaled(field_t, cross(field_t, rate_rad_s), sample.duration_s)
        else:
            self._field = None
        end_t = self._field[1] if self._field else model_t
        return end_t and add_scaled(end_t, cross(end_t, rate_rad_s), -sample.duration_s / 2)

    def _nuisance_sigmas(self) -> Array:
        """Of momentum by rate and by wheel momentum, gyro bias, steady torque, and dipole."""
        profile, built = self._craft.profile, self._craft.profile.uncertainty.as_built
        moments = np.sqrt(np.diag(self._inertia_kg_m2))
        inertia = np.outer(moments, moments) * built.inertia * (0.3 + np.eye(3))
        askew_rad = math.radians(math.hypot(built.wheel_alignment_deg, built.gyro_alignment_deg))
        bias_rad_s = math.radians(built.gyro_bias * profile.gyros.bias_deg_h) / 3600
        return np.concatenate(
            (
                inertia.ravel(),
                np.full(3 * len(self._craft.wheels.names), askew_rad),
                np.repeat((2 * bias_rad_s, 2 * self._floor_nm, self._full_a_m2 / 2), 3),
            )
        )

    def _block(self, samples: list[tuple[Sample, Vec]]) -> _Block:
        durations_s = np.array([each.duration_s for each, _ in samples])
        rates_rad_s = np.array([each.rate_rad_s for each, _ in samples]) @ self._frames.gyros.T
        wheels_nms = np.array([each.momenta_nms for each, _ in samples])
        ordered_a_m2 = np.array([each.dipole_a_m2 for each, _ in samples])
        by_field = _skews(np.array([field_t for _, field_t in samples]))
        total_nms = rates_rad_s @ self._inertia_kg_m2 + wheels_nms @ self._frames.wheels.T
        unit = np.broadcast_to(np.eye(3), by_field.shape)

        stored = np.concatenate((_by_each(unit, rates_rad_s), _by_each(unit, wheels_nms)), axis=2)
        outer = (_skews(total_nms), unit, by_field)
        coils = (_by_each(by_field, ordered_a_m2), _by_each(unit, ordered_a_m2))
        torques = np.concatenate((np.zeros_like(stored), *outer, *coils, unit[..., :1] * 0), axis=2)
        momenta = np.zeros_like(torques)
        momenta[..., : stored.shape[2]], momenta[..., -1] = stored, -total_nms
        impulses = (torques + _skews(rates_rad_s) @ momenta) * durations_s[:, None, None]
        integrals = np.cumsum(impulses, axis=0)
        duration_s = float(durations_s.sum())
        mean = np.tensordot(durations_s / duration_s, momenta + integrals - impulses / 2, 1)
        held_nms = float(np.linalg.norm(total_nms[-1]))
        # A reading that was lost or a step of a wheel shifts the mean by up to a round's worth.
        moved_nms = math.hypot(*(each.step_nms * each.duration_s for each, _ in samples))
        gyroscopic_nm = np.linalg.norm(np.cross(rates_rad_s, total_nms), axis=1)
        spin_nm = held_nms * norm(samples[-1][0].rate_rad_s)
        unsure_nms = _INTEGRATION_ERROR * (gyroscopic_nm + _SPIN_SHARE * spin_nm) @ durations_s
        moved_nms = moved_nms / duration_s / 2 + float(unsure_nms)
        return _Block(mean, integrals[-1], duration_s, moved_nms, held_nms)

    def _add(self, before: _Block, now: _Block) -> None:
        span_s, gyros = (before.duration_s + now.duration_s) / 2, self._craft.profile.gyros
        walk_rad = math.radians(gyros.random_walk_deg_sqrt_h) / 60 * math.sqrt(span_s)
        sigma_nms = math.hypot(
            math.sqrt(2) * walk_rad / span_s * self._inertia_kg_m2.max(),
            walk_rad * now.held_nms,
            self._craft.wheels.tachometer_noise_nms,
            self._floor_nm * span_s,
            before.moved_nms,
            now.moved_nms,
        )
        rows = (now.mean + before.integral - before.mean) / sigma_nms
        rows[:, : len(self._sigmas)] *= self._sigmas
        self._gram += rows.T @ rows
        self.data, self._scores = self.data + 3, None

    def _score(self) -> CoilScores:
        count, gram = len(self._sigmas), self._gram
        shared = np.linalg.solve(gram[:count, :count] + np.eye(count), gram[:count, count:])
        gram = gram[count:, count:] - gram[count:, :count] @ shared
        information, pull = gram[:-1, :-1], gram[:-1, -1]
        slopes = pull - self._means @ information
        costs = gram[-1, -1] - (self._means * (pull + slopes)).sum(axis=1)
        slopes = self._roots.swapaxes(1, 2) @ slopes[..., None]
        curvatures = self._roots.swapaxes(1, 2) @ information @ self._roots + np.eye(12)
        costs -= (slopes * np.linalg.solve(curvatures, slopes)).sum(axis=(1, 2))
        fit = costs.min() / max(self.data, 1)
        costs = (costs - costs.min()) / max(fit, 1.0)
        wired = len(self._wirings)
        sound = float(min(costs[0], costs[wired:].min()))
        fitting = (self._wirings[n] for n in costs[:wired].argsort() if costs[n] < _MARGIN)
        return CoilScores(tuple(fitting), sound < _MARGIN, bool(fit < _WORST_FIT), sound)


def _skews(vectors: Array) -> Array:
    """Each takes b to its vector x b."""
    return np.tensordot(vectors, LEVI_CIVITA, (1, 1))


def _by_each(matrices: Array, amounts: Array) -> Array:
    """For each sample, every column of its matrix times every one of its amounts."""
    return (matrices[..., None] * amounts[:, None, None, :]).reshape(len(amounts), 3, -1)
