"""Measures the delay, jitter and loss of the bus from the traffic that it carries anyway."""

import math
from collections import deque
from statistics import median_low

from onboard.outbox import Outbox
from onboard.types import BusState

MOST_ROUND_TRIP_S = 2.0
MOST_LOSS = 0.45

_AGES = 128
_SPREAD_S = 0.02  # for one round's messages to come in
_ECHOES = 8
_LEAST_ECHOES = 3
_ASYMMETRY_S = 0.03
_LOSS_MEMORY = 400.0  # readings
_CHANCE = 1e-5  # that a sound device gets a strike for silence, in any one round
_RECOVERED = 0.75  # of a limit


class BusMonitor:
    """A reading's age gives its delay, and a command is taken to need as long.

    The power unit starts a new period when a command reaches it, so its next report is an echo that
    times the command. Where the echoes all contradict the ages, they are believed.
    """

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._ages_s: deque[float] = deque(maxlen=_AGES)
        self._echoes_s: deque[float] = deque(maxlen=_ECHOES)
        self._expected, self._lost = 0.0, 0.0
        self._prompt = True  # Nothing has been late or lost.
        self.patience_s = 0.0  # A reading that is older than this is not likely to come.
        self.state = BusState()

    def take_age(self, age_s: float) -> None:
        self._ages_s.append(age_s)
        self._prompt &= age_s == 0

    def take_echo(self, delay_s: float) -> None:
        self._echoes_s.append(delay_s)
        self._prompt &= abs(delay_s) < _ASYMMETRY_S

    def take_round(self, expected: int, lost: int) -> None:
        kept = 1 - expected / _LOSS_MEMORY
        self._expected, self._lost = kept * self._expected + expected, kept * self._lost + lost
        self._prompt &= not lost

    def update(self) -> None:
        if self._prompt or not self._ages_s:
            return
        ages_s = sorted(self._ages_s)
        low_s, age_s, high_s, top_s = (
            ages_s[int(q * len(ages_s))] for q in (0.16, 0.5, 0.84, 0.97)
        )
        jitter_s = (high_s - low_s) / 2
        self.patience_s = max(top_s, age_s + 2.75 * jitter_s) + _SPREAD_S * (top_s != 0)
        command_s = max(age_s, 0.0) if BusState(age_s).same_clock else -age_s
        echoes_s, slack_s = self._echoes_s, _ASYMMETRY_S + 2 * jitter_s
        loss = self._lost / (self._expected + 1)
        # A lost report makes an echo late, and never early, so one that is very early is enough.
        sure = len(echoes_s) >= min(_LEAST_ECHOES + 15 * loss, _ECHOES) or (
            echoes_s and max(echoes_s) < command_s - 1.0
        )
        if sure and not (min(echoes_s) - slack_s <= command_s <= max(echoes_s) + slack_s):
            command_s = min(median_low(echoes_s), min(echoes_s) + 2 * jitter_s)
        # A few readings say little, so a device has the benefit of the doubt.
        most_loss = min(0.9, (self._lost + math.sqrt(self._lost)) / (self._expected + 1))
        misses = int(math.log(_CHANCE) / math.log(most_loss)) if self._lost > 0.1 else 0
        too_poor = self._judge(age_s + command_s + 2 * jitter_s, loss)
        self.state = BusState(age_s, command_s, jitter_s, loss, misses, too_poor)

    def _judge(self, round_trip_s: float, loss: float) -> str | None:
        before = self.state.too_poor
        share = _RECOVERED if before else 1.0
        lossy = loss > share * MOST_LOSS and self._expected > 50
        slow = round_trip_s > share * MOST_ROUND_TRIP_S and len(self._ages_s) > 8
        if (slow or lossy) == bool(before):
            return before
        found = f"the bus takes {round_trip_s:.1f} s there and back, and loses {loss:.0%}"
        limits = f"pictures need under {MOST_ROUND_TRIP_S:g} s and {MOST_LOSS:.0%}"
        event, reason = (
            ("bus_recovered", found) if before else ("bus_too_poor", f"{found}; {limits}")
        )
        self._outbox.event(event, reason, round_trip_s=round(round_trip_s, 3), loss=round(loss, 3))
        return None if before else found
