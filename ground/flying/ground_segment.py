"""The ground during a run: it uploads the scenario, keeps the journal and informs the user."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from msgspec.structs import replace

from bus.link import Link
from bus.messages import Event, ListTargets, Message, SwitchDevice
from config.scenario import Scenario
from ground.flying.uploader import Uploader
from ground.operator.inputs import operator_inputs
from ground.operator.operator import Operator
from ground.tally import Tally
from ground.upload import upload_commands
from onboard.service.journal import Journal
from sim_bridge.simulator import Simulator

_TARGETS_PER_PAGE = 100  # as docs/telecommands.md has it
_NAMED_BY_A_PLAN = 20  # of the targets that it leaves out
_PATIENCE_S = 3.0  # of the host's time, for a flight service that may be gone
_POLL_S = 0.1


class Observer:
    """Whoever follows a run overrides what they want to be told, and may ask it to stop."""

    stop_requested = False

    def progress(self, elapsed_s: float) -> None:
        """The simulator has come this far."""

    def decided(self, event: Event) -> None:
        """The flight service has taken a decision."""

    def notify(self, text: str) -> None:
        """Something has happened that the user should know of, such as a refused upload."""


class GroundSegment:
    def __init__(self, uploader: Uploader, journal: Journal, observer: Observer) -> None:
        self._uploader = uploader
        self._journal = journal
        self._observer = observer

    def telecommands(self, clock_s: float) -> list[Message]:
        return self._uploader.due(clock_s)

    def hear(self, message: Message) -> None:
        if isinstance(message, Event):
            self._journal.record(message)
            self._observer.decided(message)
        self._uploader.hear(message)

    def progress(self, elapsed_s: float) -> None:
        self._observer.progress(elapsed_s)

    def notify(self, text: str) -> None:
        self._observer.notify(text)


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


def lockstep_sender(
    scenario: Scenario,
    notify: Callable[[str], None],
    planned: Callable[[str, float], None] = lambda name, utc_s: None,
    *,
    gnss: bool = True,
) -> Uploader:
    """`planned` is told of each picture that the ground plans. An operator never has GNSS."""
    manual = scenario.policy == "operator"
    commands = upload_commands(replace(scenario, targets=()) if manual else scenario, "upload")
    if scenario.profile.gnss and (manual or not gnss):
        off = SwitchDevice(time_s=0.0, command_id="upload-gnss", name="gnss", state="off")
        commands.append(off)
    if manual:
        return Operator(operator_inputs(scenario), commands, notify, planned)
    return Uploader(commands, notify, real_time=False)
