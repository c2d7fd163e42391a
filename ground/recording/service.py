"""A flight core that records each cycle: what it was given, when, and what it sent.

It sees messages only once they are decoded, so no password, key or signature can reach the file.
"""

import fcntl
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec

from bus.codec import Encoder, Packet
from bus.cycle import CycleResult, Instant
from bus.messages import Message, Tick, TickDone
from config.errors import InputError
from config.profile import Profile
from ground.recording.writer import RecordingWriter, RotatingRecorder, WriteBatch
from onboard.core import FlightCore
from onboard.store.database import Database
from onboard.store.interface import Changes, Contents, Notice, Store, merge

_encode = msgspec.msgpack.Encoder().encode


class _WatchedStore:
    """`changes` gathers what has been saved."""

    def __init__(self, store: Store, contents: Contents) -> None:
        self._store = store
        self._contents = contents
        self.changes: Changes = {}

    def load(self) -> Contents:
        contents, self._contents = self._contents, {}
        return contents

    def save(self, changes: Changes) -> None:
        self._store.save(changes)
        merge(self.changes, changes)

    def take_notices(self) -> list[Notice]:
        return self._store.take_notices()


class RecordingCore:
    def __init__(self, profile: Profile, store: _WatchedStore, writer: RecordingWriter) -> None:
        self._core = FlightCore(profile, store)
        self._name = profile.name
        self._store = store
        self._writer = writer
        self._encoder = Encoder(profile.name)
        self._cycle = 0

    def step(self, now: Instant, inbox: Sequence[Message]) -> CycleResult:
        time_s, cycle = now.clock_s, self._cycle
        self._cycle += 1
        # The inputs go first, so that those of a cycle that fails are there to replay.
        heard = [Packet(f"{self._name}/{m.kind}/{m.device}", _encode(m)) for m in inbox]
        tick = Tick(time_s=time_s, steady_s=now.steady_s, cycle=cycle, messages=len(inbox))
        self._writer.offer(WriteBatch(time_s, [*heard, self._encoder.encode(tick)], {}))
        sent, sleep_s = result = self._core.step(now, inbox)
        done = TickDone(time_s=time_s, cycle=cycle, messages=len(sent), sleep_s=sleep_s)
        self._record_sent(now, [*sent, done])
        return result

    def shutdown(self, now: Instant) -> list[Message]:
        messages = self._core.shutdown(now)
        self._record_sent(now, messages)
        return messages

    def _record_sent(self, now: Instant, messages: Iterable[Message]) -> None:
        packets = list(map(self._encoder.encode, messages))
        if self._writer.offer(WriteBatch(now.clock_s, packets, self._store.changes)):
            self._store.changes = {}


@contextmanager
def recording_core(
    profile: Profile,
    store: Store | None,
    folder: Path,
    limit_bytes: int,
    notify: Callable[[str], None],
) -> Iterator[RecordingCore]:
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context((folder / "recording.lock").open("ab"))
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another service is recording there") from None
        except OSError as error:
            raise InputError(f"{folder}: cannot record there: {error.strerror}") from None
        store = store or Database.in_memory()
        contents = store.load()
        writer = RecordingWriter(RotatingRecorder(folder, limit_bytes, profile, contents), notify)
        stack.callback(writer.close)
        yield RecordingCore(profile, _WatchedStore(store, contents), writer)
