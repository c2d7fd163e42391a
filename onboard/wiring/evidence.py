"""Weighs all the checks together: which wirings of gyros, wheels, magnetometer and coils fit."""

import math
from typing import NamedTuple

import numpy as np

from config.profile import MAGNETOMETER_AXES, Magnetometer
from config.wiring import Wiring
from gnc.maths.vectors import Array, Vec, norm
from gnc.spacecraft import SpacecraftModel
from onboard.types import NavState
from onboard.wiring.coil_torque import CoilTorque, Frames
from onboard.wiring.direction_turn import DirectionTurn, field_errors, light_errors
from onboard.wiring.hypotheses import MARGIN, Tally, as_matrices, single_miswirings
from onboard.wiring.momentum_balance import MomentumBalance
from onboard.wiring.samples import Sample

_KNOWN_RAD = math.radians(2)
_STARLIKE_RAD = math.radians(0.2)
_STARS_LAST_S = 900.0
_STARS_EVERY_S = 2.0
_CLOSE_SIGMAS = 4.0
_MODEL_ERROR = 0.005  # of the field
_HINT = 0.25  # of chi squared
_FAR = 4.0  # times as far off as the sound wiring may be


class Candidate(NamedTuple):
    """A wiring of all but the coils."""

    gyros: Wiring
    wheels: Wiring
    magnetometer: Wiring
    frames: Frames

    @property
    def wiring(self) -> Wiring:
        return self.gyros.then(self.wheels).then(self.magnetometer)


class Evidence:
    def __init__(self, craft: SpacecraftModel, balance: MomentumBalance | None = None) -> None:
        self._craft, profile = craft, craft.profile
        self.balance = balance = balance or MomentumBalance(craft)
        self._field_wirings = single_miswirings(MAGNETOMETER_AXES if profile.magnetometer else ())
        self._field_matrices = _field_matrices(profile.magnetometer, self._field_wirings)
        gyros = balance.gyro_matrices
        self.field = DirectionTurn(field_errors(profile), gyros, self._field_matrices)
        self.light = DirectionTurn(light_errors(profile), gyros, np.eye(3, 4)[None])
        self._by_stars, self._stars_s = Tally(len(self._field_wirings)), -math.inf
        self.field_looks_miswired = False  # by the stars, which cannot tell it from a bias
        self.field_fits_stars = False
        self.frames_in_use = self._candidate(0, 0, 0).frames
        self.coils = CoilTorque(craft, self.frames_in_use)
        self._costs: Array | None = None

    def take(self, sample: Sample | None, nav: NavState) -> bool:
        """True if anything was learnt."""
        learnt = self.balance.take(sample)
        learnt |= self.field.take(sample, sample and sample.field_t)
        learnt |= self.light.take(sample, sample and sample.light)
        if sample and sample.field_t and sample.steady_s > self._stars_s + _STARS_EVERY_S:
            learnt |= self._compare_with_stars(sample.steady_s, sample.field_t, nav)
        if learnt:
            self._costs = None
        return self.coils.take(sample, model_field_body_t(nav), self.field.tally.explained) | learnt

    @property
    def costs(self) -> Array:
        """Refutations by the wiring of gyros, wheels and magnetometer, less a lying sensor's."""
        if self._costs is None:
            costs = self.balance.tally.refutations[:, :, None] + self._by_stars.refutations
            for witness in (self.field.tally, self.light.tally):
                costs = costs + witness.refutations[:, None, :] * witness.explained
            self._costs = costs
        return self._costs

    @property
    def _margin(self) -> int:
        """Beside a sound wiring that nothing has refuted, one refutation is enough."""
        return MARGIN if self.costs[0, 0, 0] else 1

    @property
    def windows(self) -> int:
        tallies = self.balance.tally, self.field.tally, self.light.tally
        return sum(tally.windows for tally in tallies if tally.explained)

    @property
    def checks_conflict(self) -> bool:
        """Each check has a wiring that fits it, but no one wiring fits them all."""
        witnesses = (tally for tally in (self.field.tally, self.light.tally) if tally.explained)
        least = sum(tally.refutations.min() for tally in (self.balance.tally, *witnesses))
        return bool(self.costs.min() >= least + MARGIN)

    @property
    def sees_field(self) -> bool:
        return self.field.tally.explained and self.field.tally.windows + self._by_stars.windows > 0

    def lead(self) -> float:
        """By how many windows a miswiring beats the sound wiring, if it explains them all."""
        best = self.costs.min()
        explains = self.balance.tally.explained and best <= 0.2 * self.costs[0, 0, 0]
        return float(self.costs[0, 0, 0] - best) * explains

    @property
    def leans_against_coils(self) -> bool:
        """A miswiring of them fits best, however slightly."""
        return self.coils.data > 0 and self.coils.scores.margin > _HINT

    def candidates(self, usable: frozenset[str]) -> list[Candidate]:
        """Those that fit, the best and simplest first. A device that is out is taken as sound."""
        balance, costs = self.balance, self.costs
        gyros = [n for n, w in enumerate(balance.gyro_wirings) if not n or w.devices & usable]
        wheels = [n for n, w in enumerate(balance.wheel_wirings) if not n or w.devices & usable]
        fields = range(len(self._field_wirings) if self.sees_field else 1)
        costs = costs[np.ix_(gyros, wheels, fields)]
        found = np.argwhere(costs < costs.min() + self._margin).tolist()
        found.sort(key=lambda index: (costs[*index], np.count_nonzero(index)))
        return [self._candidate(gyros[g], wheels[w], m) for g, w, m in found]

    def unproven(self) -> set[str]:
        """The devices, but for coils, of which one miswiring alone would fit the evidence too."""
        costs, balance = self.costs, self.balance
        kinds = (
            (balance.gyro_wirings, costs[:, 0, 0], balance.tally.explained),
            (balance.wheel_wirings, costs[0, :, 0], balance.tally.explained),
            (self._field_wirings, costs[0, 0, :], True),
        )
        return {
            device
            for wirings, row, explained in kinds
            for wiring, cost in zip(wirings, row.tolist(), strict=True)
            if cost < row[0] + self._margin or not explained
            for device in wiring.devices
        }

    def unproven_coils(self) -> set[str]:
        if not self.coils.data:
            return set(self._craft.coils.names)
        fitting, sound_fits, *_ = self.coils.scores
        if sound_fits:
            return {name for each in fitting if len(each.entries) == 1 for name in each.devices}
        names = self._craft.coils.names
        return {name for name in names if len({each.link(name) for each in fitting}) > 1}

    def _candidate(self, gyros: int, wheels: int, field: int) -> Candidate:
        balance = self.balance
        frames = Frames(
            balance.gyro_matrices[gyros], balance.wheel_axes[wheels], self._field_matrices[field]
        )
        wirings = balance.gyro_wirings[gyros], balance.wheel_wirings[wheels]
        return Candidate(*wirings, self._field_wirings[field], frames)

    def _compare_with_stars(self, steady_s: float, field_t: Vec, nav: NavState) -> bool:
        """A field that is just where the stars put it bears the wiring out, with no turn."""
        spec, model_t = self._craft.profile.magnetometer, model_field_body_t(nav, _STARLIKE_RAD)
        if not (spec and model_t and steady_s - nav.attitude.star_fix_steady_s < _STARS_LAST_S):
            return False
        self._stars_s = steady_s
        misses_t = np.linalg.norm(self._field_matrices @ (*field_t, 1) - model_t, axis=1)
        close_t = _CLOSE_SIGMAS * math.hypot(
            spec.noise_t, spec.bias_t, _MODEL_ERROR * norm(model_t)
        )
        rivals = misses_t[self._by_stars.refutations == 0]
        self.field_looks_miswired = bool(misses_t[0] > max(close_t, _FAR * rivals.min()))
        self.field_fits_stars = bool(misses_t[0] <= close_t)
        if not self.field_fits_stars:
            return False
        self._by_stars.add(misses_t > _FAR * max(misses_t[0], close_t / 2))
        return True


def _field_matrices(spec: Magnetometer | None, wirings: list[Wiring]) -> Array:
    """The profile's calibration applies to the axes, whichever channels they are on."""
    matrices = np.zeros((len(wirings), 3, 4))
    matrices[..., :3] = as_matrices(wirings, MAGNETOMETER_AXES)
    if spec is None:
        return matrices
    matrices[..., 3] -= spec.offset_t
    return np.asarray(np.array(spec.matrix) @ matrices)


def model_field_body_t(nav: NavState, known_rad: float = _KNOWN_RAD) -> Vec | None:
    estimate = nav.attitude.estimate
    if nav.location and nav.attitude.rates_known and estimate.attitude_sigma_rad < known_rad:
        return estimate.in_body(nav.location.orbit_state.field_gcrs_t)
    return None
