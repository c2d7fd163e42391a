"""What a target's count and a unit of each reservoir are worth, by Lagrangian relaxation.

With those limits priced instead of enforced, the best schedule is a longest path through the
graph. Subgradient steps raise the price of what that path overuses and lower the rest. A reservoir
is a limit on what is spent in every stretch of time; stretches are priced as paths overdraw them.
"""

from typing import NamedTuple

import numpy as np

from gnc.maths.vectors import Array
from onboard.planning.problem import ROUNDING, Graph, Indices, Problem, Reservoir, Sliced

_NODES_PER_SLICE = 400
_PATIENCE = 4  # steps without a better bound, before the step is shortened
_MOMENTUM = 0.5


class Prices(NamedTuple):
    target: Array
    reservoirs: Array  # a row for each reservoir, a column for each candidate


def _longest_path(graph: Graph, prices: Prices) -> Sliced[tuple[Indices, float]]:
    problem = graph.problem
    gains = graph.worth - prices.target[problem.target]
    full_upkeep = np.zeros(len(gains))
    shared = []
    for reservoir, price in zip(problem.reservoirs, prices.reservoirs, strict=True):
        gains = gains - price * reservoir.use
        if reservoir.upkeep_amounts[-1] and price.any():
            full_upkeep += price * reservoir.upkeep_amounts[-1]
            shared.append((reservoir, price))

    best = np.empty(len(gains))
    parents = []
    leaders = [(0.0, -1)]  # the best path among the first so many candidates, and its end
    for j, (gain, upkeep) in enumerate(zip(gains.tolist(), full_upkeep.tolist(), strict=True)):
        near = graph.near[j]
        value, parent = leaders[near]
        value -= upkeep
        if near < j:
            values = np.where(graph.follows[j], best[near:j], -np.inf)
            for reservoir, price in shared if upkeep else ():
                values -= price[j] * reservoir.upkeep(problem.start_s[j] - problem.end_s[near:j])
            if values[i := int(values.argmax())] > value:
                value, parent = float(values[i]), near + i
        best[j] = value = value + gain
        parents.append(parent)
        leaders.append((value, j) if value > leaders[-1][0] else leaders[-1])
        if (j + 1) % _NODES_PER_SLICE == 0:
            yield

    value, j = leaders[-1]
    path = []
    while j >= 0:
        path.append(j)
        j = parents[j]
    return np.array(path[::-1], np.intp), value


class _Stretches:
    """The priced stretches of one reservoir, each a range of candidates."""

    def __init__(self, problem: Problem, reservoir: Reservoir) -> None:
        self._problem, self._reservoir = problem, reservoir
        # A limit that holds after a chosen candidate holds after any earlier one, too.
        self._ceiling = np.maximum.accumulate(np.maximum(reservoir.room, 0) + reservoir.refill)
        self._ranges: dict[tuple[int, int], None] = {}
        self._first = self._end = np.zeros(0, np.intp)
        self.limits = self.multipliers = np.zeros(0)

    def price(self) -> Array:
        size = len(self._ceiling) + 1
        begun = np.bincount(self._first, self.multipliers, size)
        price = (begun - np.bincount(self._end, self.multipliers, size)).cumsum()[:-1]
        return np.where(price > ROUNDING * self.multipliers.sum(), price, 0.0)

    def excess(self, path: Indices) -> tuple[Array, Array]:
        """What a path spends beyond each stretch's limit, and the scale of a step in its price."""
        spent = self._problem.spent(self._reservoir, path)
        self._add_overdrawn(path, spent)
        total = np.concatenate(([0.0], spent.cumsum()))
        used = total[np.searchsorted(path, self._end)] - total[np.searchsorted(path, self._first)]
        typical = max(float(spent.mean()) if len(path) else 1.0, ROUNDING)
        return used - self.limits, 1 / (typical * np.maximum(self.limits, typical))

    def _add_overdrawn(self, path: Indices, spent: Array) -> None:
        refill = self._reservoir.refill
        debts = self._reservoir.debts(path, spent)
        over = debts + refill[path] - self._ceiling[path]
        if not (over > ROUNDING).any():
            return
        starts = np.flatnonzero(debts <= spent + ROUNDING)
        ends = np.append(starts[1:], len(path))
        overdrawn = np.maximum.reduceat(over, starts) > ROUNDING
        for start, end in zip(starts[overdrawn], ends[overdrawn], strict=True):
            worst = path[start + over[start:end].argmax()]
            first = int(np.searchsorted(refill, refill[path[start]]))
            last = int(np.searchsorted(self._ceiling, self._ceiling[worst], "right"))
            self._ranges[first, last] = None
        self._first, self._end = np.array(list(self._ranges), np.intp).T
        self.limits = self._ceiling[self._end - 1] - refill[self._first]
        self.multipliers = np.pad(self.multipliers, (0, len(self.limits) - len(self.multipliers)))


class Relaxation:
    """`bound` is a merit that no schedule exceeds, and `prices` are those that proved it."""

    def __init__(self, graph: Graph) -> None:
        problem = graph.problem
        self._graph = graph
        self._stretches = [_Stretches(problem, reservoir) for reservoir in problem.reservoirs]
        self._target_price = np.zeros(len(problem.wanted))
        self._step, self._stalled = 1.0, 0
        self._heading = [np.zeros(0) for _ in range(1 + len(self._stretches))]
        self.prices = self._present_prices()
        self.bound = np.inf

    def step(self, known_merit: float) -> Sliced[Indices]:
        """Move the prices once. Return the longest path, which may break the priced limits."""
        problem, prices = self._graph.problem, self._present_prices()
        path, bound = yield from _longest_path(self._graph, prices)
        bound += float(prices.target @ problem.wanted)
        bound += sum(float(s.multipliers @ s.limits) for s in self._stretches)
        self._stalled += 1
        if bound < self.bound:
            self.bound, self.prices, self._stalled = bound, prices, 0
        elif self._stalled >= _PATIENCE:
            self._step, self._stalled = 0.6 * self._step, 0

        taken = np.bincount(problem.target[path], minlength=len(problem.wanted))
        slopes = [((taken - problem.wanted).astype(float), 1 / np.maximum(problem.wanted, 1))]
        slopes += [stretches.excess(path) for stretches in self._stretches]
        multipliers = [self._target_price, *(s.multipliers for s in self._stretches)]
        norm = 0.0
        for k, (excess, scale) in enumerate(slopes):
            excess[: len(self._heading[k])] += _MOMENTUM * self._heading[k]
            self._heading[k] = np.where((excess > 0) | (multipliers[k] > 0), excess, 0.0)
            norm += float(self._heading[k] ** 2 @ scale)
        if norm:
            length = self._step * max(bound - known_merit, 0.0) / norm
            for multiplier, heading, (_, scale) in zip(
                multipliers, self._heading, slopes, strict=True
            ):
                np.maximum(multiplier + length * scale * heading, 0.0, out=multiplier)
        return path

    def _present_prices(self) -> Prices:
        rows = np.array([stretches.price() for stretches in self._stretches])
        return Prices(self._target_price.copy(), rows.reshape(-1, len(self._graph.worth)))
