"""A station that asks the spacecraft why targets wait, and brings a run to an orderly end."""

import asyncio
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

from bus.link import Link
from bus.messages import Event, ListTargets, Message
from ground.flying.station import GroundSegment, Observer
from ground.flying.uploader import Uploader
from ground.tally import Tally
from onboard.service.journal import Journal
from sim_bridge.simulator import Simulator

_TARGETS_PER_PAGE = 100  # as docs/telecommands.md has it
_NAMED_BY_A_PLAN = 20  # of the targets that it leaves out
_PATIENCE_S = 3.0  # of the host's time, for a flight service that may be gone
_POLL_S = 0.1


class QueryingGroundSegment(GroundSegment):
    """It asks with the last cycle, and once after a plan that leaves out more than it names.

    Without that earlier answer, a later failure would be the only reason given for them all.
    """

    def __init__(
        self,
        uploader: Uploader,
        journal: Journal,
        observer: Observer,
        simulator: Simulator,
        tally: Tally,
        id_prefix: str = "upload",
    ) -> None:
        super().__init__(uploader, journal, observer)
        self._simulator = simulator
        self._tally = tally
        self._id_prefix = id_prefix
        self._stopping = self._asked_after_plan = self._asked_at_end = False

    def telecommands(self, clock_s: float) -> list[Message]:
        if self._simulator.finished and not self._asked_at_end:
            self._asked_at_end = True
            self._ask("at-end")
        return super().telecommands(clock_s)

    def hear(self, message: Message) -> None:
        super().hear(message)
        if isinstance(message, Event) and message.event == "planned":
            left_out = message.details.get("left_out")
            is_due = not (self._asked_after_plan or self._asked_at_end or self._uploader.unanswered)
            if is_due and isinstance(left_out, int) and left_out > _NAMED_BY_A_PLAN:
                self._asked_after_plan = True
                self._ask("after-plan")

    def progress(self, elapsed_s: float) -> None:
        super().progress(elapsed_s)
        if self._stopping or self._observer.stop_requested:
            self._simulator.stop()

    async def see_out(self, lockstep: Coroutine[Any, Any, int | None]) -> int:
        """Await a run and return its cycles. If this is cancelled, the next cycle is its last."""
        task = asyncio.create_task(lockstep)
        try:
            try:
                await asyncio.wait([task])
            except asyncio.CancelledError:
                self._stopping = True
                await asyncio.wait([task], timeout=_PATIENCE_S)
            return (task.result() or 0) if task.done() else 0
        finally:
            task.cancel()

    async def await_answers(self, link: Link) -> None:
        """In real time, end the run and listen for as long as the answers keep coming."""
        self._simulator.stop()
        link.send(self.telecommands(self._simulator.clock_s))
        with suppress(TimeoutError, asyncio.CancelledError):
            while unanswered := self._uploader.unanswered:
                async with asyncio.timeout(_PATIENCE_S):
                    while self._uploader.unanswered >= unanswered:
                        for message in await link.receive(_POLL_S):
                            self.hear(message)
                        link.send(self.telecommands(self._simulator.clock_s))

    def _ask(self, occasion: str) -> None:
        prefix = f"{self._id_prefix}-why-{occasion}"
        pages = range(0, self._tally.targets_waiting, _TARGETS_PER_PAGE)
        self._uploader.add(
            [ListTargets(time_s=0.0, command_id=f"{prefix}-{n + 1}", first=n) for n in pages]
        )
