"""The wiring stage: it watches the readings, flies a test when one is due, and acts on its verdict."""

import math

from config.profile import GYRO_NAMES, MAGNETOMETER_AXES
from config.wiring import parse_wiring
from gnc.spacecraft import SpacecraftModel
from modes.types import Activity, Coast, Coils, Demand, Goal, TrackReference
from onboard.actuation import ActuationHistory
from onboard.mission.events import Calibrated, DoubtsSet, MissionEvent
from onboard.mission.view import MissionView
from onboard.outbox import Outbox
from onboard.store import records
from onboard.store.ledger import Ledger
from onboard.types import ExecutiveInputs, FaultReport, Measurements, NavState, Symptom, WiringState
from onboard.wiring import reports
from onboard.wiring.evidence import Evidence
from onboard.wiring.guard import HarmGuard
from onboard.wiring.hypotheses import MARGIN
from onboard.wiring.manoeuvres import Manoeuvres
from onboard.wiring.polarity_test import Finding, PolarityTest, Stage, Verdict
from onboard.wiring.samples import Sample, Sampler

_UNASKED_AFTER_S = 5400.0  # about an orbit, in which ordinary flight may bear the wiring out
_FREE_S = 1800.0  # before a picture: the longest test, and the time to find the stars again
_LEAST_FREE_S = 600.0  # where a miswiring would spoil that picture anyway
_FIRST_RETRY_S = 300.0
_LONGEST_HOLD_S = 5400.0
_LONGEST_RETRY_S = 86400.0
_COIL_DATA_BETWEEN_SCORES = 12
_GYRO_STRIKES = 4
_SETTLING_S = 30.0  # for the estimator to recover, once the coils are off
_STAND_DOWN = Demand(10.0, Coast(), Coils.OFF, frozenset())


class WiringMonitor:
    """A round calls `watch` after navigation, and `direct` once the executive has a goal."""

    def __init__(self, craft: SpacecraftModel, wiring: str, ledger: Ledger, outbox: Outbox) -> None:
        self._craft, self._ledger, self._outbox = craft, ledger, outbox
        self._wiring = wiring
        self._judged_by_estimator = frozenset(craft.profile.devices) - {"gnss", *craft.wheels.names}
        self._due_s = math.nan  # from the first round
        self._begin_afresh()
        if ledger.record(records.SOUND_WIRING, str) == wiring:
            self.state, self._evidence = WiringState.SOUND, None

    def follow(self, wiring: str, mission: MissionView) -> list[MissionEvent]:
        """The correction has changed, so what was seen through the old one counts no more."""
        self._wiring, self._due_s = wiring, -math.inf
        self._begin_afresh()
        commissioned = mission.parameters.commission or mission.measured
        return [] if commissioned or not mission.doubts else [DoubtsSet(frozenset())]

    def _begin_afresh(self) -> None:
        self.state, self._excused = WiringState.UNTESTED, frozenset[str]()
        self._sampler, self._guard = Sampler(self._craft), HarmGuard(self._craft)
        self._evidence: Evidence | None = Evidence(self._craft)
        self._sample: Sample | None = None
        self._suspected, self._coils_doubted_s = Stage.WHEELS, -math.inf
        self._test: PolarityTest | None = None
        self._wanted: Stage | None = None  # a test that is to begin at once
        self._verdict: Verdict | None = None  # while it keeps the spacecraft safe
        self._retry_s, self._lead_needed, self._gyro_strikes = _FIRST_RETRY_S, MARGIN, 0

    def watch(
        self,
        measurements: Measurements,
        nav: NavState,
        history: ActuationHistory,
        faults: tuple[FaultReport, ...],
    ) -> tuple[FaultReport, ...]:
        """Return the `faults` less those that a miswiring may have caused."""
        evidence = self._evidence
        sample = self._sample = self._sampler.take(measurements, nav, evidence and history)
        learnt = evidence is not None and evidence.take(sample, nav)
        if self.state is not WiringState.SUSPECT:
            if self._guard.wheels_add_rate(sample):
                self._suspect("the wheels raise the rate where they should not", Stage.WHEELS)
            elif evidence and learnt:
                self._weigh(evidence)
            elif not evidence and sample:
                if self._guard.momentum_grows(nav.attitude.estimate.momentum_body_nms):
                    self._evidence = Evidence(self._craft)
        if evidence and (faults or nav.attitude.parts_off) and self.state is WiringState.UNTESTED:
            self._question_gyros(evidence, faults)
            self._question_coils(evidence, faults, measurements.steady_s)
        settling = measurements.steady_s < self._coils_doubted_s + _SETTLING_S
        if settling or self._wanted or self._test or self.state is WiringState.SUSPECT:
            return tuple(fault for fault in faults if fault.device == "gnss")
        return faults

    @property
    def misleads_estimator(self) -> bool:
        return self.state is WiringState.SUSPECT and self._suspected is not Stage.COILS

    @property
    def withheld(self) -> frozenset[str]:
        """Coils that may be upsetting the estimator are left off until they can be tested."""
        waits = self._coils_doubted_s > -math.inf and not (self._wanted or self._test)
        return frozenset(self._craft.coils.names if waits else ())

    def take_excused(self) -> frozenset[str]:
        """The devices to take back now, if they were only at odds with the others."""
        excused, self._excused = self._excused, frozenset()
        return excused

    def direct(
        self, now: ExecutiveInputs, goal: Goal, mission: MissionView, calibrating: bool
    ) -> tuple[Goal, list[MissionEvent]]:
        """The goal to fly in place of the executive's."""
        if self.state is WiringState.SOUND and not self._test:
            return goal, []
        if math.isnan(self._due_s):
            self._due_s = now.measurements.steady_s + _UNASKED_AFTER_S
        if self._verdict:
            if not self._may_try_again(now, mission):
                return _stand_down(self._verdict), []
            self._verdict, self._wanted = None, Stage.COILS
            self._evidence = Evidence(self._craft)
        if self._test and self.state is not WiringState.SUSPECT and _is_pressing(goal, mission):
            self._test = self._test if self._gyro_strikes == _GYRO_STRIKES else None
        if not (self._test or self._wanted) and self._is_due(now, goal, mission, calibrating):
            self._wanted, self._excused = Stage.COILS, self._judged_by_estimator
            self._outbox.event(
                "wiring_test", f"it tests {', '.join(sorted(self._unproven_devices()))}"
            )
            return goal, []
        if self._wanted and self._evidence:
            frames = self._evidence.candidates(frozenset())[0].frames
            fly = Manoeuvres(self._craft, self._sampler, now, frames)
            self._test = PolarityTest(self._craft, self._evidence, fly, self._wanted)
            self._wanted = None
        if (test := self._test) is None:
            return goal, []
        test.fly.now, test.fly.sample = now, self._sample
        try:
            return self._test_goal(now, goal, test.stage, next(test.steps)), []
        except StopIteration as done:
            self._test = None
            return self._conclude(now, goal, test.last, done.value, mission)

    def _weigh(self, evidence: Evidence) -> None:
        if evidence.lead() >= self._lead_needed:
            wheels_fit = evidence.balance.tally.refutations[0, 0] < MARGIN
            what = "the field or the Sun does" if wheels_fit else "the wheels do"
            self._suspect(
                f"{what} not agree with the gyros", Stage.TURNS if wheels_fit else Stage.WHEELS
            )
            return
        data = evidence.coils.data
        if self._test or not data or data % _COIL_DATA_BETWEEN_SCORES:
            return
        scores = evidence.coils.scores
        if scores.explained and not scores.sound_fits and data >= 6 * self._lead_needed:
            self._suspect("the momentum does not change as the coils are told", Stage.COILS)
        elif not (evidence.unproven() or evidence.unproven_coils()):
            self._bear_out(for_good=True)

    def _question_gyros(self, evidence: Evidence, faults: tuple[FaultReport, ...]) -> None:
        """Before a gyro is first blamed, the wheels are pulsed, which takes some seconds."""
        blamed = {fault.device for fault in faults}.intersection(GYRO_NAMES)
        if self._gyro_strikes < _GYRO_STRIKES and blamed and blamed & evidence.unproven():
            self._gyro_strikes += 1
            if self._gyro_strikes == _GYRO_STRIKES and not self._test:
                self._wanted = Stage.WHEELS

    def _question_coils(
        self, evidence: Evidence, faults: tuple[FaultReport, ...], steady_s: float
    ) -> None:
        """A torque that is not as ordered makes sound sensors disagree with the estimator."""
        first = self._coils_doubted_s == -math.inf and self._retry_s == _FIRST_RETRY_S
        at_odds = not faults or any(fault.symptom is Symptom.INCONSISTENT for fault in faults)
        if first and at_odds and not self._test and evidence.leans_against_coils:
            self._coils_doubted_s = steady_s

    def _suspect(self, reason: str, last: Stage) -> None:
        self._outbox.event("wiring_suspect", f"{reason}; control is stopped for a test")
        self.state, self._wanted, self._test = WiringState.SUSPECT, last, None
        # Wheels that agree with the gyros need no pulses, and may stop the body at once.
        balance = self._evidence.balance if self._evidence and last is not Stage.WHEELS else None
        self._evidence, self._guard = Evidence(self._craft, balance), HarmGuard(self._craft)
        self._suspected = last
        self._excused = self._judged_by_estimator
        self._ledger.note({records.SOUND_WIRING: None})

    def _bear_out(self, for_good: bool) -> None:
        """A device that could not be tested is still watched, and is tested after a restart."""
        if self.state is not WiringState.SOUND:
            self._outbox.event("wiring_sound", reports.sound_reason(self._wiring, for_good))
        self.state, self._coils_doubted_s = WiringState.SOUND, -math.inf
        if for_good:
            self._evidence = None
            self._ledger.note({records.SOUND_WIRING: records.encode(self._wiring)})

    def _unproven_devices(self) -> frozenset[str]:
        assert self._evidence
        names = self._evidence.unproven() | self._evidence.unproven_coils()
        return frozenset("magnetometer" if name in MAGNETOMETER_AXES else name for name in names)

    def _is_due(
        self, now: ExecutiveInputs, goal: Goal, mission: MissionView, calibrating: bool
    ) -> bool:
        steady_s, parameters = now.measurements.steady_s, mission.parameters
        hinted = bool(self.withheld or mission.doubts)
        hinted |= self._evidence is not None and self._evidence.field_looks_miswired
        hurried = (parameters.commission or hinted) and self._retry_s == _FIRST_RETRY_S
        if steady_s < self._due_s and not hurried:
            return False
        charged = now.measurements.housekeeping.battery_percent > parameters.resume_battery_percent
        if not charged or _is_pressing(goal, mission) or not now.devices.wheels.names:
            return False
        if not self._unproven_devices():
            self._bear_out(for_good=True)
            return False
        free_utc_s = now.orbit_state.utc_s + (_LEAST_FREE_S if hinted else _FREE_S)
        soon = any(each.utc_s < free_utc_s for each in mission.observations[:1])
        return parameters.commission or not (soon or calibrating or mission.planning)

    def _may_try_again(self, now: ExecutiveInputs, mission: MissionView) -> bool:
        """What the dark left open, the Sun may settle."""
        if self._verdict and self._verdict.finding is Finding.MISWIRED:
            return mission.parameters.correct_wiring
        sunlit = now.nav.location is None or now.orbit_state.sunlit
        percent = now.measurements.housekeeping.battery_percent
        charged = percent > mission.parameters.safe_battery_percent
        return sunlit and charged and now.measurements.steady_s >= self._due_s

    def _test_goal(self, now: ExecutiveInputs, goal: Goal, stage: Stage, demand: Demand) -> Goal:
        """A spacecraft that is not under suspicion stays in its mode, unless it has to turn."""
        reason = "the wiring is being tested"
        if goal.activity is Activity.RECOVER:
            return goal._replace(test=demand)
        if self.state is WiringState.SUSPECT or stage is Stage.TURNS or not now.mode.oriented:
            return Goal(Activity.IDLE, reason, forced="gassas", test=demand)
        if stage is Stage.COILS and now.mode.cruises:
            holding = TrackReference(goal.pointing.reference(now.orbit_state))
            demand = demand._replace(steering=holding, wheel_orders=())
        if goal.activity is Activity.SLEEP:
            goal = Goal(Activity.IDLE, reason, goal.pointing)
        return goal._replace(test=demand, quiescent=False)

    def _conclude(
        self, now: ExecutiveInputs, goal: Goal, last: Stage, verdict: Verdict, mission: MissionView
    ) -> tuple[Goal, list[MissionEvent]]:
        steady_s, was_suspect = now.measurements.steady_s, self.state is WiringState.SUSPECT
        if last is Stage.COILS:
            self._coils_doubted_s = -math.inf
        self._gyro_strikes += self._gyro_strikes == _GYRO_STRIKES
        if verdict.finding is Finding.NOTHING:
            self.state = WiringState.UNTESTED
            self._lead_needed *= 2 if was_suspect else 1
            unproven = self._unproven_devices()
            if unproven.isdisjoint(now.devices.usable):
                self._bear_out(for_good=not unproven)
            elif was_suspect:
                self._outbox.event("wiring_cleared", "no miswiring fits the test; control goes on")
            if last is Stage.COILS:
                self._due_s = steady_s + self._retry_s * (
                    1 if mission.parameters.commission else 18
                )
                self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S / 18)
            return goal, []
        self.state = WiringState.SUSPECT
        if verdict.finding is Finding.MISWIRED and mission.parameters.correct_wiring:
            wiring = parse_wiring(self._wiring).then(verdict.causes[0]).text
            reports.announce_correction(self._outbox, verdict, wiring)
            waiting = Demand(0.5, Coast(), Coils.OFF, now.measurements.powered)
            return self._test_goal(now, goal, Stage.TURNS, waiting), [
                Calibrated({"wiring": wiring})
            ]
        reports.announce_unresolved(self._outbox, verdict)
        self._verdict, self._due_s = verdict, steady_s + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LONGEST_HOLD_S)
        return _stand_down(verdict), []


def _is_pressing(goal: Goal, mission: MissionView) -> bool:
    """Whether the spacecraft has something better to do than a test that nothing calls for."""
    busy = goal.activity in (Activity.STAR_FIX, Activity.IMAGE)
    held = goal.activity is Activity.RECOVER or mission.overrides.held
    return held or (busy and not mission.parameters.commission)


def _stand_down(verdict: Verdict) -> Goal:
    return Goal(Activity.RECOVER, reports.safe_reason(verdict), test=_STAND_DOWN)
