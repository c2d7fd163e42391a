"""Give a recording's inputs to today's flight core, until it decides something else."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from msgspec import Struct
from msgspec.structs import replace

from bus.cycle import Instant
from bus.in_process import InProcessTransport
from bus.messages import Event, Message, Status, TickDone
from config.errors import InputError
from config.profile import Profile
from config.times import format_utc
from ground.recording.cycles import CycleSorter, Difference, RecordedCycle, differences
from ground.recording.header import Header
from ground.recording.reader import Recording
from onboard.service.resets import ResettingCore
from onboard.store.database import Database

_NO_CYCLES = "it has no cycles, as the devices' side of a real-time run cannot know them"


class Divergence(Struct, kw_only=True, frozen=True):
    """`mode` and `reason` are the last that were recorded, up to this cycle's end."""

    cycle: int
    time_utc: str
    mode: str
    reason: str
    differences: list[Difference]


class ReplayResult(Struct, kw_only=True):
    """`complete` is false if a part of the recording could not be replayed."""

    cycles: int = 0
    messages: int = 0
    complete: bool = True
    first: Divergence | None = None


class _CoreSession:
    """One life of a flight core, from its store at the start."""

    def __init__(self, header: Header, profile: Profile | None) -> None:
        name = header.profile.name
        store = Database.in_memory()
        store.save(
            {
                (section, key): value.encode()
                for section, records in (header.store or {}).items()
                for key, value in records.items()
            }
        )
        profile = replace(profile or header.profile, name=name)
        self.core = ResettingCore(profile, header.outages_s, store)
        self.transport = InProcessTransport(name, lambda _: None)
        self.sorter = CycleSorter(in_order=header.source == "service")
        self.header = header
        self.next_cycle = 0
        self.mode = self.reason = ""

    def step(self, cycle: RecordedCycle) -> list[Message]:
        """What the core sends, with its wish for the next cycle last."""
        tick, inbox = cycle.tick, cycle.heard + cycle.strays
        sent, sleep_s = self.core.step(Instant(tick.steady_s, tick.time_s), inbox)
        self.next_cycle += 1
        done = TickDone(time_s=tick.time_s, cycle=tick.cycle, messages=0, sleep_s=sleep_s)
        return self.transport.carry([*sent, done])


@dataclass
class Replay:
    """`profile` stands in for the recorded one. `tolerance` is in each number's own unit."""

    notify: Callable[[str], None]
    profile: Profile | None = None
    _: KW_ONLY
    events_only: bool = False
    tolerance: float = 0.0

    def __post_init__(self) -> None:
        self._session: _CoreSession | None = None
        self._skipped_id: str | None = None
        self._obstacle = _NO_CYCLES
        self._result = ReplayResult()

    def run(self, recording: Recording) -> ReplayResult:
        for item in recording.read():
            if isinstance(item, Header):
                self._enter_file(item)
            elif self._session:
                self._take(self._session, item)
                if self._result.first:
                    return self._result
        self._end_session()
        if not self._result.cycles:
            raise InputError(
                f"{recording.path}: nothing can be replayed: {self._obstacle}. Replay needs a "
                "lockstep run, or the files of `onboard run --record` from a start of the service"
            )
        return self._result

    def _enter_file(self, header: Header) -> None:
        session, before = self._session, (header.start_id, header.part - 1)
        if session and (session.header.start_id, session.header.part) == before:
            session.header = header
            return
        self._end_session()
        if header.part:
            self._skip(header, "a file before it is missing")
        elif header.store is None:
            self._skip(header, "the store at its start was too large for the disk limit")
        else:
            self._session = _CoreSession(header, self.profile)

    def _end_session(self) -> None:
        """A last cycle with no end may be where the core failed, so it is run but not compared."""
        session, self._session = self._session, None
        if not (session and session.sorter.open):
            return
        if len(session.sorter.open) > 1:
            self._skip(session.header, f"there is a gap at cycle {session.next_cycle}")
        elif session.sorter.open[0].tick.cycle == session.next_cycle:
            session.step(session.sorter.open[0])

    def _skip(self, header: Header, obstacle: str) -> None:
        self._session, self._obstacle, self._result.complete = None, obstacle, False
        if self._skipped_id != header.start_id:
            self.notify(f"a part is left out, up to the service's next start: {obstacle}")
        self._skipped_id = header.start_id

    def _take(self, session: _CoreSession, message: Message) -> None:
        has_gap = False
        for cycle in session.sorter.take(message):
            has_gap = cycle.tick.cycle != session.next_cycle
            if has_gap or not self._agrees(session, cycle):
                break
        if has_gap or session.sorter.is_stuck:
            self._skip(session.header, f"there is a gap at cycle {session.next_cycle}")

    def _agrees(self, session: _CoreSession, cycle: RecordedCycle) -> bool:
        assert cycle.done is not None
        recorded = [*cycle.sent_by_core, replace(cycle.done, messages=0)]
        replayed = session.step(cycle)
        if self.events_only:
            found = differences(_events(recorded), _events(replayed), self.tolerance)
        else:
            found = differences(recorded, replayed, self.tolerance)
        self._result.cycles += 1
        self._result.messages += len(_events(recorded)) if self.events_only else len(recorded) - 1
        for message in recorded:
            if isinstance(message, Status):
                session.mode, session.reason = message.mode, message.reason
        if found:
            self._result.first = Divergence(
                cycle=cycle.tick.cycle,
                time_utc=format_utc(cycle.tick.time_s),
                mode=session.mode,
                reason=session.reason,
                differences=found,
            )
        return not found


def _events(messages: list[Message]) -> list[Message]:
    return [message for message in messages if isinstance(message, Event)]
