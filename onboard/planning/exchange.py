"""Local search: bring a candidate in, and put out what is in its way if that is worth less."""

from bisect import bisect_left

import numpy as np

from onboard.planning.problem import Graph, Indices, Sliced

_WORK_PER_SLICE = 600
_CHECK_WORK = 15  # A check of the reservoirs costs this many looks at a candidate's neighbours.
_MOST_EVICTIONS = 3


class Draft:
    """A schedule that stays feasible, and only ever gains."""

    def __init__(self, graph: Graph, chosen: Indices) -> None:
        self._graph = graph
        self._worth: list[float] = graph.worth.tolist()
        self._target: list[int] = graph.problem.target.tolist()
        self._work = 0
        self._adopt(chosen)

    def offer(self, candidates: Indices, evict: bool = True) -> Sliced[bool]:
        """Try each in turn. Return whether any came in."""
        changed = False
        for j in candidates.tolist():
            changed |= self._try(j, evict)
            if self._work > _WORK_PER_SLICE:
                self._work = 0
                yield
        return changed

    def _adopt(self, chosen: Indices) -> None:
        self.chosen = chosen
        self._list: list[int] = chosen.tolist()
        self._work += len(chosen) // 100

    def _try(self, j: int, evict: bool) -> bool:
        graph, chosen, problem = self._graph, self._list, self._graph.problem
        self._work += 1
        first = end = bisect_left(chosen, j)
        if end < len(chosen) and chosen[end] == j:
            return False
        while first and not graph.can_follow(chosen[first - 1], j):
            first -= 1
        while end < len(chosen) and not graph.can_follow(j, chosen[end]):
            end += 1
        gain = self._worth[j] - sum(self._worth[i] for i in chosen[first:end])
        if gain <= 0 or (first < end and not evict):
            return False

        trial = np.concatenate((self.chosen[:first], [j], self.chosen[end:]))
        for _ in range(_MOST_EVICTIONS + 1):
            self._work += _CHECK_WORK + len(trial) // 40
            rivals = np.flatnonzero(problem.target[trial] == self._target[j])
            if len(rivals) <= problem.wanted[self._target[j]]:
                if (overdraft := problem.overdraft(trial)) is None:
                    self._adopt(trial)
                    return True
                rivals = np.arange(len(trial))[overdraft[1]]
            out = int(rivals[graph.worth[trial[rivals]].argmin()])
            gain -= self._worth[trial[out]]
            if not evict or gain <= 0 or trial[out] == j or not self._can_leave(trial, out):
                break
            trial = np.delete(trial, out)
        return False

    def _can_leave(self, trial: Indices, out: int) -> bool:
        """An observation that turns the spacecraft may be what lets its neighbours both be had."""
        return out in (0, len(trial) - 1) or self._graph.can_follow(trial[out - 1], trial[out + 1])
