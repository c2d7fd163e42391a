"""A flight core on a computer that is reset at given times, as a simulated fault."""

import math
from collections.abc import Iterable, Sequence

from bus.cycle import CycleResult, Instant
from bus.messages import Message, Telecommand
from config.profile import Profile
from onboard.core import FlightCore
from onboard.store.database import Database
from onboard.store.interface import Store

Outage = tuple[float, float]
"""The steady times at which the computer stops, and at which it runs again."""

_SAME_INSTANT_S = 1e-6


class ResettingCore:
    """Only the store outlives a reset.

    A telecommand that is sent in an outage arrives after it, as the ground would repeat it.
    """

    def __init__(
        self, profile: Profile, outages: Iterable[Outage], store: Store | None = None
    ) -> None:
        self._profile = profile
        self._outages = sorted(outages)
        self._store = store or Database.in_memory()
        self._core: FlightCore | None = None
        self._down_until_s = -math.inf
        self._unheard: list[Message] = []

    def step(self, now: Instant, inbox: Sequence[Message]) -> CycleResult:
        due_s = now.steady_s + _SAME_INSTANT_S
        while self._outages and self._outages[0][0] <= due_s:
            self._core = None
            self._down_until_s = max(self._down_until_s, self._outages.pop(0)[1])
        if due_s < self._down_until_s:
            self._unheard += [message for message in inbox if isinstance(message, Telecommand)]
            return CycleResult([], min(self._down_until_s - now.steady_s, 3600.0))
        if self._core is None:
            self._core = FlightCore(self._profile, self._store)
            inbox, self._unheard = [*self._unheard, *inbox], []
        result = self._core.step(now, inbox)
        if self._outages:
            return result._replace(sleep_s=min(result.sleep_s, self._outages[0][0] - now.steady_s))
        return result

    def shutdown(self, now: Instant) -> list[Message]:
        return self._core.shutdown(now) if self._core else []
