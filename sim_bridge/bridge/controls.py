"""The ground's hand on a simulator that follows the wall clock: its pace, and faults."""

import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

import msgspec

from bus import messages as msg
from config.errors import InputError
from config.profile import Profile
from config.scenario import Fault
from config.scenario_checks import kinds_of_fault, require_possible

# A clock report's rate must be above zero. At this one a second takes 11 days.
PAUSED_RATE = 1e-6
_ANSWERS_KEPT = 16
_MOST_FAULTS = 100  # in force at once


class FaultTarget(Protocol):
    @property
    def faults_in_force(self) -> list[Fault]: ...

    @property
    def elapsed_s(self) -> float: ...

    def is_powered(self, device: str, /) -> bool: ...

    def inject(self, fault: Fault, /) -> None: ...


class Pacer:
    """How much simulated time should have passed since this was made."""

    def __init__(self, speed: float, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        self.speed, self.paused = speed, False
        self._monotonic_s = monotonic_s
        self._since_s, self._due_then_s = monotonic_s(), 0.0

    @property
    def rate(self) -> float:
        return PAUSED_RATE if self.paused else self.speed

    def due_s(self) -> float:
        return self._due_then_s + self.rate * (self._monotonic_s() - self._since_s)

    def forgive_lag(self, elapsed_s: float, beyond_s: float) -> None:
        """Give up catching up by more than `beyond_s` of the host's time."""
        self._due_then_s -= max(0.0, self.due_s() - elapsed_s - beyond_s * self.speed)

    def change(self, command: msg.SetPace) -> None:
        self._due_then_s, self._since_s = self.due_s(), self._monotonic_s()
        self.speed = command.speed or self.speed
        self.paused = self.paused if command.paused is None else command.paused


class Controls:
    def __init__(
        self, simulator: FaultTarget, profile: Profile, notify: Callable[[str], None]
    ) -> None:
        self._simulator = simulator
        self._profile = profile
        self._notify = notify
        self._answers: deque[msg.ControlAnswer] = deque(maxlen=_ANSWERS_KEPT)
        self._possible = msgspec.convert(
            {device: kinds_of_fault(device) for device in (*profile.devices, "bus")},
            dict[str, tuple[msg.FaultKind, ...]],
        )

    def obey(self, command: msg.Control, pacer: Pacer) -> None:
        if any(answer.command_id == command.command_id for answer in self._answers):
            return
        accepted = True
        try:
            if isinstance(command, msg.InjectFault):
                reason = self._inject(command)
            elif isinstance(command, msg.SetPace):
                pacer.change(command)
                reason = "paused" if pacer.paused else f"running at a speed of {pacer.speed:g}"
            self._notify(f"by the ground's control: {reason}")
        except InputError as error:
            accepted, reason = False, str(error)
        self._answers.append(
            msg.ControlAnswer(command_id=command.command_id, accepted=accepted, reason=reason)
        )

    def report(self, clock_s: float, pacer: Pacer) -> msg.SimulatorReport:
        return msg.SimulatorReport(
            time_s=clock_s,
            paused=pacer.paused,
            speed=pacer.speed,
            elapsed_s=self._simulator.elapsed_s,
            faults=tuple(
                msg.DeviceFault(device=fault.device, kind=fault.kind, size=fault.size)
                for fault in self._simulator.faults_in_force
                if fault.kind != "reset"
            ),
            possible_faults=self._possible,
            answers=tuple(self._answers),
        )

    def _inject(self, command: msg.InjectFault) -> str:
        asked, duration_s = command.fault, command.duration_s
        fault = Fault(
            at_h=self._simulator.elapsed_s / 3600,
            duration_h=duration_s and duration_s / 3600,
            device=asked.device,
            kind=asked.kind,
            size=asked.size,
        )
        require_possible(fault, self._profile)
        if len(self._simulator.faults_in_force) >= _MOST_FAULTS:
            raise InputError(f"{_MOST_FAULTS} faults are in force already")
        self._simulator.inject(fault)
        how_long = f"for {duration_s:g} s" if duration_s else "for good"
        answer = f"{asked.device} has the fault {asked.kind!r}, {how_long}"
        if asked.device in self._profile.devices and not self._simulator.is_powered(asked.device):
            answer += "; it is off, so nothing shows until it is switched on"
        return answer
