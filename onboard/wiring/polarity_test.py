"""The test: wheel pulses, then turns, then coil pulses, each only for as long as it is needed."""

from collections.abc import Generator
from enum import Enum, auto
from itertools import compress, cycle, islice, product

import numpy as np

from config.profile import GYRO_NAMES, MAGNETOMETER_AXES
from config.wiring import Wiring
from gnc.spacecraft import SpacecraftModel
from modes.types import Demand
from onboard.wiring.coil_torque import CoilTorque
from onboard.wiring.evidence import Candidate, Evidence
from onboard.wiring.hypotheses import MARGIN
from onboard.wiring.manoeuvres import Manoeuvres, Steps
from onboard.wiring.verdicts import Finding, Verdict, judge_coils

_PULSE_STRENGTHS = (1.0, 1.5, 2.0)  # of each pass over the wheels
_FELT = 0.3  # of a wheel's axis along a gyro's
_SETTLING_S = 12.0
_FIELD_WAIT_S = 480.0
_MOST_TURNS = 9
_LONGEST_COIL_TEST_S = 720.0
_PASS_TO_TURN = 2
_STOPPING_S = 120.0
_BRAKING_S = 12.0
_MOST_SURPRISES = 4  # windows in which no wiring fits, less those that time forgives
_SURPRISES_A_ROUND = 0.02
_SAME_WAY = 0.7  # the cosine between two responses that one rate loop can serve


class Stage(Enum):
    WHEELS = auto()
    TURNS = auto()
    COILS = auto()


_Test = Generator[Demand, None, Verdict]


class PolarityTest:
    """It goes no further than `last`, unless it finds something wrong."""

    def __init__(
        self, craft: SpacecraftModel, evidence: Evidence, fly: Manoeuvres, last: Stage
    ) -> None:
        self._craft, self._evidence, self.last = craft, evidence, last
        self.fly, self.stage = fly, Stage.WHEELS
        self.steps = self._guarded(self._run())

    @property
    def _usable(self) -> frozenset[str]:
        return self.fly.now.devices.usable

    @property
    def _free(self) -> bool:
        """It has no attitude to keep."""
        return not self.fly.now.mode.steers

    def _candidates(self) -> list[Candidate]:
        return self._evidence.candidates(self._usable)

    def _contradicted(self) -> bool:
        return all(each.wiring.links for each in self._candidates())

    def _guarded(self, test: _Test) -> _Test:
        """The rate loop is given up as soon as the wiring that it steers by keeps failing."""
        tally, excused = self._evidence.balance.tally, 0.0
        try:
            while tally.refutations.min() < excused + _MOST_SURPRISES:
                yield next(test)
                if self.stage is Stage.WHEELS:
                    excused = tally.refutations.min()
                excused = min(excused + _SURPRISES_A_ROUND, tally.refutations.min())
        except StopIteration as done:
            verdict: Verdict = done.value
            return verdict
        return self._unexplained()

    def _unexplained(self) -> Verdict:
        """A faulty gyro is left to the health checks."""
        if not self._evidence.balance.wheels_disobey:
            return Verdict(Finding.NOTHING)
        why = "the body does not turn as its wheels are told, and no single miswiring fits"
        return Verdict(Finding.UNEXPLAINED, (), why)

    def _run(self) -> _Test:
        evidence, balance = self._evidence, self._evidence.balance
        yield from self.fly.take_over()
        if self.last is Stage.TURNS:  # The wheels have agreed with the gyros so far.
            yield from self.fly.stop_body(_BRAKING_S, lambda: balance.tally.refutations[0, 0] > 0)
        yield from self.fly.rest()
        yield from self._pulse_wheels()
        if not balance.explained:
            return self._unexplained()
        if self._unsure_wheels() and not self._contradicted():
            return Verdict(Finding.NOTHING)
        blind = not self._usable.issuperset(GYRO_NAMES)  # The other checks need the whole rate.
        if (blind or self.last is Stage.WHEELS) and not self._contradicted():
            return Verdict(Finding.NOTHING)
        if not (blind or self._unsure_wheels()):
            yield from self._turn()
        if not self._contradicted():
            if self.last is not Stage.COILS:
                return Verdict(Finding.NOTHING)
            yield from self._pulse_coils()
            return judge_coils(self._craft, evidence, self._candidates(), Wiring())
        if evidence.checks_conflict or not evidence.lead():
            return self._unexplained()
        best, *rivals = self._candidates()
        refuted = f"{evidence.costs[0, 0, 0]:.0f} of {evidence.windows} checks of the wheels, the "
        refuted += "field and the Sun against the gyros refute the wiring in use, and "
        refuted += f"{evidence.costs.min():.0f} refute this"
        if rivals or evidence.lead() < 2 * MARGIN:
            return Verdict(Finding.AMBIGUOUS, tuple(c.wiring for c in (best, *rivals)), refuted)
        if not best.magnetometer.links:
            return Verdict(Finding.MISWIRED, (best.wiring,), refuted)
        # A field that is negated turns just as the true one does. Only a torque tells them apart.
        evidence.coils = CoilTorque(self._craft, best.frames)
        yield from self._pulse_coils()
        return judge_coils(self._craft, evidence, [], best.wiring, refuted)

    def _unsure_wheels(self) -> set[str]:
        """Those that, to the gyros, do not act the same way under every candidate."""
        ways = np.array([each.frames.gyros.T @ each.frames.wheels for each in self._candidates()])
        agreed = (np.sum(ways * ways[0], axis=1) > _SAME_WAY).all(axis=0)
        return set(compress(self._craft.wheels.names, ~agreed)) & self._usable

    def _pulse_wheels(self) -> Steps:
        for strength, name in product(_PULSE_STRENGTHS, self._craft.wheels.names):
            if name not in self._wheels_to_pulse(first_pass=strength == _PULSE_STRENGTHS[0]):
                continue
            if self._contradicted() or not self.fly.now.mode.steers:
                trusted = self.last is not Stage.WHEELS and not self._contradicted()
                yield from self.fly.pulse_wheel(name, strength, trusted)
                continue
            yield from self.fly.rock_wheel(name, strength)
            self.stage = Stage.COILS
            yield from self.fly.keep_attitude(_SETTLING_S, lambda: False)
            self.stage = Stage.WHEELS
            yield from self.fly.take_over()
            yield from self.fly.rest()

    def _wheels_to_pulse(self, first_pass: bool) -> set[str]:
        wheels = set(self._craft.wheels.names) & self._usable
        if self._contradicted():
            return wheels if first_pass else self._unsure_wheels()
        unproven = self._evidence.unproven() & self._usable
        axes = [axis for axis, name in enumerate(GYRO_NAMES) if name in unproven]
        pairs = zip(self._craft.wheels.names, self._craft.wheels.axes, strict=True)
        felt = {name for name, way in pairs if any(abs(way[axis]) > _FELT for axis in axes)}
        return wheels & (self._unsure_wheels() | unproven | felt)

    def _turn(self) -> Steps:
        evidence, turns = self._evidence, 0
        if evidence.field_fits_stars and not (self._free or self._contradicted()):
            # The orbit soon brings a field on every axis, which spares the turns.
            self.stage = Stage.COILS
            yield from self.fly.keep_attitude(_FIELD_WAIT_S, self._field_is_proven)
        for axis in islice(cycle(range(len(GYRO_NAMES))), _MOST_TURNS):
            candidates, seen = self._candidates(), evidence.field.tally.explained
            self.fly.frames = candidates[0].frames
            if self._contradicted():
                # Two faults may mimic a third that no hypothesis has, so they take a second pass.
                passes = min(len(candidates[0].wiring.entries), 2)
                settled = len(candidates) == 1 and turns >= passes * len(GYRO_NAMES)
                done = settled and evidence.lead() >= 2 * MARGIN
            else:
                done = not (seen and "magnetometer" in self._usable) or self._field_is_proven()
            if done or (turns >= len(GYRO_NAMES) and not self._has_witness()):
                break
            self.stage, turns = Stage.TURNS, turns + 1
            yield from self.fly.turn(axis)
        self.fly.frames = self._candidates()[0].frames
        if turns:
            yield from self.fly.stop_body(_BRAKING_S)

    def _field_is_proven(self) -> bool:
        return self._evidence.unproven().isdisjoint(MAGNETOMETER_AXES)

    def _has_witness(self) -> bool:
        tallies = self._evidence.field.tally, self._evidence.light.tally
        return any(tally.windows and tally.explained for tally in tallies)

    def _pulse_coils(self) -> Steps:
        evidence, names = self._evidence, self._craft.coils.names
        self.stage = Stage.COILS
        yield from self.fly.stop_body(_STOPPING_S)
        until_s = self.fly.steady_s + _LONGEST_COIL_TEST_S
        for count, name in enumerate(cycle(names)):
            doubtful = evidence.unproven_coils()
            if count >= len(names) and evidence.coils.data and evidence.coils.scores.settled:
                return
            vain = self.fly.steady_s > until_s or (count > 1 and not evidence.coils.data)
            if vain or doubtful.isdisjoint(self._usable):
                return
            if name not in self._usable or (name not in doubtful and count >= len(names)):
                continue
            if count // len(names) == _PASS_TO_TURN and (
                self._free or evidence.leans_against_coils
            ):
                # This coil may lie along the field, where it gives no torque.
                self.stage = Stage.TURNS
                for _ in range(2):
                    yield from self.fly.turn((count + 1) % len(names))
                yield from self.fly.stop_body(_STOPPING_S)
                self.stage = Stage.COILS
            yield from self.fly.pulse_coil(name)
