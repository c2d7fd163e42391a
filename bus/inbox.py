"""What has arrived and is not yet read, in bounded lanes that cannot push each other out."""

import asyncio
from collections import Counter, defaultdict, deque
from contextlib import suppress
from operator import itemgetter
from typing import Generic, TypeVar

LANE_MESSAGES = 1000
LANE_BYTES = 8 << 20

_Item = TypeVar("_Item")


class Inbox(Generic[_Item]):
    """A full lane drops its oldest. The caller keeps the number of lanes bounded."""

    def __init__(self) -> None:
        self._lanes: defaultdict[str, deque[tuple[int, int, _Item]]] = defaultdict(deque)
        self._bytes: Counter[str] = Counter()
        self._arrivals = 0
        self._changed = asyncio.Event()
        self._failure: BaseException | None = None

    def put(self, lane: str, item: _Item, size_bytes: int) -> int:
        """Return how many older items had to go."""
        queue, dropped = self._lanes[lane], 0
        self._arrivals += 1
        queue.append((self._arrivals, size_bytes, item))
        self._bytes[lane] += size_bytes
        while len(queue) > LANE_MESSAGES or (self._bytes[lane] > LANE_BYTES and len(queue) > 1):
            self._bytes[lane] -= queue.popleft()[1]
            dropped += 1
        self._changed.set()
        return dropped

    def fail(self, error: BaseException) -> None:
        """Have `take` raise this, once all that came before has been taken."""
        self._failure = error
        self._changed.set()

    async def take(self, timeout_s: float | None) -> list[_Item]:
        """Everything, in order of arrival, as soon as there is any; nothing after `timeout_s`."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                while not self._lanes and self._failure is None:
                    self._changed.clear()
                    await self._changed.wait()
        if not self._lanes and self._failure is not None:
            raise self._failure
        entries = sorted((e for queue in self._lanes.values() for e in queue), key=itemgetter(0))
        self._lanes.clear()
        self._bytes.clear()
        return [item for _, _, item in entries]
