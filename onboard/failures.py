"""An error in the software costs the function that raised it, and is told to the ground."""

import math
import traceback
from pathlib import Path

from onboard.outbox import Outbox
from onboard.timekeeper import Timekeeper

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
