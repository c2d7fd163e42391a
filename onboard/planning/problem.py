"""The scheduling problem as plain arrays, with nothing of orbits or spacecraft in it."""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from gnc.vectors import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
_Result = TypeVar("_Result")
Sliced = Generator[None, None, _Result]  # Work that yields every few milliseconds.

ROUNDING = 1e-9


def finish(work: Sliced[_Result]) -> _Result:
    """Run all the slices at once, where no control cycle waits."""
    try:
        while True:
            next(work)
    except StopIteration as stop:
        result: _Result = stop.value
        return result


class Reservoir(NamedTuple):
    """Something that observations use up and time gives back, such as storage or charge.

    Each observation adds its `use` to a debt, and an upkeep that grows with the gap since the one
    before, as getting ready is shared between neighbours. The debt must then be within its `room`.
    Between two observations the debt falls by the difference in `refill`, but not below zero.
    """

    use: Array
    room: Array
    refill: Array  # cumulative, so it never falls
    upkeep_gaps_s: tuple[float, ...] = (0.0,)
    upkeep_amounts: tuple[float, ...] = (0.0,)

    def upkeep(self, gap_s: Array) -> Array:
        return np.asarray(np.interp(gap_s, self.upkeep_gaps_s, self.upkeep_amounts))

    def debts(self, chosen: Indices, spent: Array) -> Array:
        """Just after each chosen observation, given what each one spends."""
        total, refill = spent.cumsum(), self.refill[chosen]
        return np.asarray(total + np.maximum.accumulate(refill - total + spent) - refill)


class Problem(NamedTuple):
    """Candidate observations, as parallel arrays in order of their start.

    A schedule is a rising array of their indices. It leaves `slew_s` of the change in roll between
    one's end and the next one's start, takes no target more than is `wanted`, and overdraws no
    reservoir. The best has the most `priority`, and of those the most `preference` (0 to 1).
    """

    start_s: Array
    end_s: Array
    start_roll_rad: Array
    end_roll_rad: Array
    target: Indices
    priority: Array
    preference: Array
    wanted: Indices  # for each target
    slew_s: Callable[[Array], Array]  # positive, and never less for a larger change
    reservoirs: tuple[Reservoir, ...] = ()

    def spent(self, reservoir: Reservoir, chosen: Indices) -> Array:
        gaps_s = np.full(len(chosen), np.inf)
        gaps_s[1:] = self.start_s[chosen[1:]] - self.end_s[chosen[:-1]]
        return reservoir.use[chosen] + reservoir.upkeep(gaps_s)

    def overdraft(self, chosen: Indices) -> tuple[int, slice] | None:
        """An overdrawn reservoir's number, and the part of the schedule that ran up its debt."""
        for number, reservoir in enumerate(self.reservoirs):
            spent = self.spent(reservoir, chosen)
            debts = reservoir.debts(chosen, spent)
            over = debts > reservoir.room[chosen] + ROUNDING
            if over.any():
                end = int(over.argmax()) + 1
                start = int(np.flatnonzero(debts[:end] <= spent[:end] + ROUNDING)[-1])
                return number, slice(start, end)
        return None
