"""The page's list of targets: the tally's word on each, for as many as a page can hold."""

import math
import time
from collections.abc import Callable, Iterable

from msgspec import Struct
from msgspec.structs import replace

from bus import messages as msg
from ground.outcomes import TargetOutcome, Totals, add_up
from ground.tally import Tally

MOST_KEPT = 2 * msg.MAX_TARGETS_PER_COMMAND
_TALLIED_KINDS = ("telecommand", "reply", "event", "status")
_REST_S_PER_TARGET = 1e-4  # between two readings of the tally, so that a long one costs little

Place = tuple[float | None, float | None]


class Cancellations:
    """The targets that were cancelled while the console listened, so that they can be put back.

    `requests` asks again for the pictures that each target still needed, oldest first.
    """

    def __init__(self) -> None:
        self.requests: dict[str, msg.TargetRequest] = {}

    def hear(self, message: msg.Message) -> None:
        match message:
            # A reply that lists the waiting targets has their count, and a cancellation has none.
            case msg.Reply(accepted=True, target_count=None) if message.targets:
                for state in message.targets:
                    request = replace(state.request, count=max(state.remaining, 1))
                    self.requests.pop(request.name, None)
                    self.requests[request.name] = request
                self._forget(list(self.requests)[:-MOST_KEPT])
            case msg.Reply(accepted=True):
                self._forget(filter(None, message.target_names))
            case msg.PlanReport():
                self._forget(target.name for target in message.targets)

    def _forget(self, names: Iterable[str]) -> None:
        for name in names:
            self.requests.pop(name, None)


class TargetRow(Struct, frozen=True):
    """One in the sky has no place. `index` is its position among those that wait, if known."""

    outcome: TargetOutcome
    place: Place
    index: int | None
    can_put_back: bool


class Listing(Struct, frozen=True):
    """`losses` has the target and time of each picture that the camera lost."""

    rows: list[TargetRow]
    totals: Totals
    waiting: int
    losses: list[tuple[str, float]]


class TargetList:
    """Lists each waiting target that a plan report has named, and the last of the others."""

    def __init__(self, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        self._monotonic_s = monotonic_s
        self._tally = Tally()
        self.cancellations = Cancellations()
        self._places: dict[str, Place] = {}
        self._indices: dict[str, int] = {}
        self._ended: dict[str, None] = {}  # in the order in which they ended
        self._listing: Listing | None = None
        self._has_news, self._due_s = False, -math.inf

    def hear(self, message: msg.Message) -> None:
        if message.kind not in _TALLIED_KINDS:
            return
        self._has_news = True
        self._tally.hear(message)
        self.cancellations.hear(message)
        if isinstance(message, msg.PlanReport):
            self._indices = {target.name: i for i, target in enumerate(message.targets)}
            self._places |= {t.name: (t.lat_deg, t.lon_deg) for t in message.targets}
            self._places |= {p.target: (p.lat_deg, p.lon_deg) for p in message.pictures}

    def reason(self, name: str) -> str | None:
        """Why the target lacks a picture, or None if it is unknown."""
        return next((each.reason for each in self._tally.outcomes() if each.target == name), None)

    def listing(self) -> Listing:
        if self._listing is None or (self._has_news and self._monotonic_s() >= self._due_s):
            outcomes = self._tally.outcomes()
            waiting, losses = self._tally.targets_waiting, self._tally.losses()[-MOST_KEPT:]
            self._listing = Listing(self._rows(outcomes), add_up(outcomes), waiting, losses)
            self._has_news = False
            self._due_s = self._monotonic_s() + _REST_S_PER_TARGET * len(outcomes)
        return self._listing

    def _rows(self, outcomes: list[TargetOutcome]) -> list[TargetRow]:
        cancelled = self.cancellations.requests
        self._places |= {
            name: (None, None) if request.in_sky else (request.lat_deg, request.lon_deg)
            for name, request in cancelled.items()
        }
        listed = {each.target: each for each in outcomes if each.target in self._places}
        ended = dict.fromkeys(name for name, each in listed.items() if not each.remaining)
        self._ended = {name: None for name in self._ended if name in ended} | ended
        for name in list(self._ended)[:-MOST_KEPT]:
            del listed[name], self._places[name]
        return [
            TargetRow(each, self._places[name], self._indices.get(name), name in cancelled)
            for name, each in listed.items()
        ]
