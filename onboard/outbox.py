"""The messages that a cycle sends, and the time that they are stamped with."""

import math
import traceback
from dataclasses import dataclass
from pathlib import Path

from bus.messages import Event, Message, Scalar
from onboard.timekeeper import Timekeeper

_REPEAT_S = 3600.0
_MOST_CHARACTERS = 200


def describe(error: Exception) -> str:
    """The error and the line that raised it, since a traceback does not fit an event."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{place}: {error}"[:_MOST_CHARACTERS]


class Outbox:
    def __init__(self, time: Timekeeper) -> None:
        self._time = time
        self._messages: list[Message] = []
        self._told_s: dict[tuple[str, type], float] = {}

    @property
    def time_s(self) -> float:
        return self._time.now.clock_s

    def send(self, *messages: Message) -> None:
        self._messages += messages

    def event(self, event: str, reason: str, **details: Scalar) -> None:
        time_s, utc_s = self.time_s, self._time.utc_s
        self.send(Event(time_s=time_s, utc_s=utc_s, event=event, reason=reason, details=details))

    def failure(self, function: str, error: Exception) -> None:
        """A function that keeps failing in one way is reported once an hour."""
        key, steady_s = (function, type(error)), self._time.now.steady_s
        if steady_s - self._told_s.get(key, -math.inf) >= _REPEAT_S:
            self._told_s[key] = steady_s
            self.event("function_failed", describe(error), function=function)

    def barrier(self, function: str) -> "_Barrier":
        """An error inside is reported, and costs that function alone."""
        return _Barrier(self, function)

    def drain(self) -> list[Message]:
        messages, self._messages = self._messages, []
        return messages


@dataclass(slots=True)
class _Barrier:
    outbox: Outbox
    function: str

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, Exception):
            self.outbox.failure(self.function, error)
        return isinstance(error, Exception)
