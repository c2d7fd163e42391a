"""The mode machine: one table of transitions, and at most one transition in a cycle."""

from typing import NamedTuple, cast

from transitions import Machine

from bus.messages import Mode
from modes import manual
from modes.gassas import Gassas
from modes.hibernation import Hibernation
from modes.nadir import Nadir
from modes.observation import Observation
from modes.phase import Exit, PersistenceTimer, Phase, Trigger
from modes.safe import Safe, momentum_share
from modes.slew import Slewing
from modes.spin_up import SpinUp
from modes.stt import Stt
from modes.types import Activity, Demand, ModeInputs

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
        self._overloaded, self._helpless = (
            PersistenceTimer(_OVERLOADED_S),
            PersistenceTimer(_HELPLESS_S),
        )

    @property
    def mode(self) -> Mode:
        return cast(Mode, self._machine.state)

    def step(self, inputs: ModeInputs) -> tuple[Demand, Change | None]:
        phase = self._phase or PHASES[self.mode](inputs)
        change = None
        if leave := self._protection(inputs) or self._way_out(phase, inputs):
            old = self.mode
            self._machine.dispatch(leave.trigger.value)
            change = Change(old, self.mode, leave.reason)
            phase = PHASES[self.mode](inputs)
        self._phase = phase
        return phase.demand(inputs), change

    def _protection(self, inputs: ModeInputs) -> Exit | None:
        share = momentum_share(inputs) if inputs.rates_known else 0.0
        overloaded = self._overloaded(share > 1, inputs.steady_s)
        helpless = self._helpless(not inputs.can_steer, inputs.steady_s)
        if self.mode == "safe":
            return None
        if helpless and inputs.goal.activity is not Activity.SLEEP:
            return Exit(Trigger.PROTECT, "too few wheels are left to steer")
        if inputs.goal.activity is Activity.RECOVER:
            return Exit(Trigger.PROTECT, inputs.goal.reason)
        if overloaded:
            return Exit(
                Trigger.PROTECT, f"the momentum is {share:.0%} of what the wheels can steer"
            )
        if self.mode in POINTING and not (inputs.rates_known and inputs.estimate.attitude_known):
            return Exit(Trigger.ACQUIRE, "the attitude is lost")
        return None

    def _way_out(self, phase: Phase, inputs: ModeInputs) -> Exit | None:
        forced = inputs.goal.forced
        if inputs.goal.manual and self.mode in manual.MODES:
            return manual.way_out(self.mode, inputs.goal)
        if forced == self.mode and forced in _PASSING:
            return None
        if leave := phase.exit(inputs):
            return leave
        if forced == "gassas" and self.mode != "safe":
            return Exit(Trigger.ACQUIRE, inputs.goal.reason)
        if forced == "spin_up" and self.mode == "nadir":
            return Exit(Trigger.BUILD_BIAS, inputs.goal.reason)
        if forced != self.mode and inputs.steady_s - phase.entered_s > phase.timeout_s:
            return Exit(
                phase.timeout_trigger, f"{self.mode} timed out after {phase.timeout_s:.0f} s"
            )
        return None
