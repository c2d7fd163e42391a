"""What decides when the flight core runs: real time, or lockstep with a simulator."""

from typing import Protocol

from bus.cycle import CycleResult, Instant
from bus.messages import Message


class Clock(Protocol):
    def now(self) -> Instant: ...

    async def next_cycle(self) -> tuple[Instant, list[Message]] | None:
        """Wait for the next cycle's time and inbox. None means that the run is over."""

    def finish_cycle(self, result: CycleResult) -> None:
        """Send what the cycle made."""
