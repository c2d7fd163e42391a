"""The flight core's cycle: what a clock hands to the core, and what the core hands back."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from bus.messages import Message


class Instant(NamedTuple):
    """`steady_s` never steps, and times durations. `clock_s` is the spacecraft's clock."""

    steady_s: float
    clock_s: float


class CycleResult(NamedTuple):
    """The messages to send, and the longest that the core may then be left alone."""

    messages: list[Message]
    sleep_s: float


class Core(Protocol):
    def step(self, now: Instant, inbox: Sequence[Message]) -> CycleResult: ...


class Clock(Protocol):
    """What decides when the flight core runs: real time, or lockstep with a simulator."""

    def now(self) -> Instant: ...

    async def next_cycle(self) -> tuple[Instant, list[Message]] | None:
        """Wait for the next cycle's time and inbox. None means that the run is over."""

    def finish_cycle(self, result: CycleResult) -> None:
        """Send what the cycle made."""
