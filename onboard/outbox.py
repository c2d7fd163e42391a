"""The messages that a cycle sends, and the time that they are stamped with."""

import math
import traceback
from pathlib import Path

from bus.messages import Event, Message, Scalar
from onboard.timekeeper import Timekeeper


class Outbox:
    def __init__(self, time: Timekeeper) -> None:
        self._time = time
        self._messages: list[Message] = []

    @property
    def time_s(self) -> float:
        return self._time.now.clock_s

    def send(self, message: Message) -> None:
        self._messages.append(message)

    def event(self, event: str, reason: str, **details: Scalar) -> None:
        self.send(
            Event(
                time_s=self.time_s,
                utc_s=self._time.utc_s,
                event=event,
                reason=reason,
                details=details,
            )
        )

    def drain(self) -> list[Message]:
        messages, self._messages = self._messages, []
        return messages


_REPEAT_S = 3600.0
_MOST_CHARACTERS = 200


def describe(error: Exception) -> str:
    """The error and the line that raised it, since a traceback does not fit an event."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f" at {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
    return f"{type(error).__name__}{place}: {error}"[:_MOST_CHARACTERS]


class FailureLog:
    """A function that keeps failing in one way is reported once an hour."""

    def __init__(self, time: Timekeeper, outbox: Outbox) -> None:
        self._time = time
        self._outbox = outbox
        self._told_s: dict[tuple[str, type], float] = {}

    def report(self, function: str, error: Exception) -> None:
        key, steady_s = (function, type(error)), self._time.now.steady_s
        if steady_s - self._told_s.get(key, -math.inf) >= _REPEAT_S:
            self._told_s[key] = steady_s
            self._outbox.event("function_failed", describe(error), function=function)
