"""What all phases share: their shape, the ways out of them, and a condition held for a time."""

import math
from abc import ABC, abstractmethod
from enum import StrEnum, auto
from typing import NamedTuple

from modes.demand import Demand
from modes.situation import Situation


class Trigger(StrEnum):
    ACQUIRE = auto()
    SEEK_STARS = auto()
    TURN = auto()
    OBSERVE = auto()
    CRUISE = auto()
    BUILD_BIAS = auto()
    SLEEP = auto()
    PROTECT = auto()


class Exit(NamedTuple):
    trigger: Trigger
    reason: str


class Phase(ABC):
    """Made on entry and dropped on exit, so nothing of one visit lingers into the next."""

    timeout_s = math.inf
    timeout_trigger = Trigger.ACQUIRE

    def __init__(self, now: Situation) -> None:
        self.entered_s = now.steady_s

    @abstractmethod
    def exit(self, now: Situation) -> Exit | None:
        """The way out, if one is due."""

    @abstractmethod
    def demand(self, now: Situation) -> Demand:
        """The guidance for this cycle."""


class Held:
    """True once a condition has been true without a break for a time."""

    def __init__(self, duration_s: float) -> None:
        self._duration_s = duration_s
        self._since_s = math.inf

    def __call__(self, condition: bool, steady_s: float) -> bool:
        self._since_s = min(self._since_s, steady_s) if condition else math.inf
        return steady_s - self._since_s >= self._duration_s
