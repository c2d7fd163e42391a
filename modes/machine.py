"""The mode machine: one table of transitions, and at most one transition in a cycle."""

from typing import NamedTuple, cast

from transitions import Machine

from bus.messages import Mode
from modes import by_hand
from modes.demand import Demand
from modes.gassas import Gassas
from modes.hibernation import Hibernation
from modes.nadir import Nadir
from modes.observation import Observation
from modes.phase import Exit, Held, Phase, Trigger
from modes.safe import Safe, momentum_share
from modes.situation import Activity, Situation
from modes.slew import Slewing
from modes.spin_up import SpinUp
from modes.stt import Stt

PHASES: dict[Mode, type[Phase]] = {
    "hibernation": Hibernation,
    "gassas": Gassas,
    "stt": Stt,
    "nadir": Nadir,
    "slew": Slewing,
    "observation": Observation,
    "safe": Safe,
    "spin_up": SpinUp,
}

POINTING: tuple[Mode, ...] = ("nadir", "slew", "observation", "spin_up")
_PASSING: tuple[Mode, ...] = ("gassas", "stt", "spin_up")  # They end by themselves, unless forced.

TRANSITIONS: dict[Trigger, tuple[tuple[Mode, ...], Mode]] = {
    Trigger.ACQUIRE: (("hibernation", "safe", "stt", *POINTING), "gassas"),
    Trigger.SEEK_STARS: (("gassas", *POINTING), "stt"),
    Trigger.TURN: (("stt", *POINTING), "slew"),
    Trigger.OBSERVE: (("slew", "nadir"), "observation"),  # from nadir only by hand
    Trigger.CRUISE: (("stt", "slew", "observation", "spin_up"), "nadir"),
    Trigger.BUILD_BIAS: (("slew", "nadir"), "spin_up"),
    Trigger.SLEEP: (("gassas", "stt", "slew", "observation", "nadir"), "hibernation"),
    Trigger.PROTECT: (("hibernation", "gassas", "stt", *POINTING), "safe"),
}

_HELPLESS_S = 5.0  # longer than a power cycle
_OVERLOADED_S = 20.0  # time for the filter to learn the inertia of a spinning body


class Change(NamedTuple):
    old: Mode
    new: Mode
    reason: str


class ModeMachine:
    def __init__(self) -> None:
        self._machine = Machine(states=list(PHASES), initial="hibernation", auto_transitions=False)
        for trigger, (sources, destination) in TRANSITIONS.items():
            self._machine.add_transition(trigger.value, list(sources), destination)
        self._phase: Phase | None = None
        self._overloaded, self._helpless = Held(_OVERLOADED_S), Held(_HELPLESS_S)

    @property
    def mode(self) -> Mode:
        return cast(Mode, self._machine.state)

    def step(self, now: Situation) -> tuple[Demand, Change | None]:
        phase = self._phase or PHASES[self.mode](now)
        change = None
        if leave := self._protection(now) or self._way_out(phase, now):
            old = self.mode
            self._machine.dispatch(leave.trigger.value)
            change = Change(old, self.mode, leave.reason)
            phase = PHASES[self.mode](now)
        self._phase = phase
        return phase.demand(now), change

    def _protection(self, now: Situation) -> Exit | None:
        share = momentum_share(now) if now.rates_known else 0.0
        overloaded = self._overloaded(share > 1, now.steady_s)
        helpless = self._helpless(not now.can_steer, now.steady_s)
        if self.mode == "safe":
            return None
        if helpless and now.goal.activity is not Activity.SLEEP:
            return Exit(Trigger.PROTECT, "too few wheels are left to steer")
        if now.goal.activity is Activity.RECOVER:
            return Exit(Trigger.PROTECT, now.goal.reason)
        if overloaded:
            return Exit(
                Trigger.PROTECT, f"the momentum is {share:.0%} of what the wheels can steer"
            )
        if self.mode in POINTING and not (now.rates_known and now.estimate.attitude_known):
            return Exit(Trigger.ACQUIRE, "the attitude is lost")
        return None

    def _way_out(self, phase: Phase, now: Situation) -> Exit | None:
        forced = now.goal.forced
        if now.goal.by_hand and self.mode in by_hand.MODES:
            return by_hand.way_out(self.mode, now.goal)
        if forced == self.mode and forced in _PASSING:
            return None
        if leave := phase.exit(now):
            return leave
        if forced == "gassas" and self.mode != "safe":
            return Exit(Trigger.ACQUIRE, now.goal.reason)
        if forced == "spin_up" and self.mode == "nadir":
            return Exit(Trigger.BUILD_BIAS, now.goal.reason)
        if forced != self.mode and now.steady_s - phase.entered_s > phase.timeout_s:
            return Exit(
                phase.timeout_trigger, f"{self.mode} timed out after {phase.timeout_s:.0f} s"
            )
        return None
