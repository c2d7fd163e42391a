"""Which candidate can follow which, and what each is worth. Every search works on this."""

from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from onboard.planning.problem import Indices, Mask, Problem, Sliced

_NODES_PER_SLICE = 150
_TIE_BREAK = 1e-6  # of the least step in priority, so that no sum of preferences outweighs it


class Graph(NamedTuple):
    """Candidate j can follow all before `near[j]`, at full upkeep, and the rest as `follows[j]`."""

    problem: Problem
    worth: Array
    near: list[int]
    follows: list[Mask]
    contested: Indices  # the targets that have more candidates than they need

    def can_follow(self, earlier: int, later: int) -> bool:
        near = self.near[later]
        return earlier < near or bool(self.follows[later][earlier - near])

    def merit(self, chosen: Indices) -> float:
        return float(self.worth[chosen].sum())


def build_graph(problem: Problem) -> Sliced[Graph]:
    rolls_rad = np.concatenate((problem.start_roll_rad, problem.end_roll_rad))
    longest_slew_s = float(problem.slew_s(np.asarray(np.ptp(rolls_rad))))
    reach_s = max([longest_slew_s, *(r.upkeep_gaps_s[-1] for r in problem.reservoirs)])
    ended_s = np.maximum.accumulate(problem.end_s)
    near: list[int] = np.searchsorted(ended_s, problem.start_s - reach_s).tolist()
    follows = []
    for j, first in enumerate(near):
        slews_s = problem.slew_s(np.abs(problem.start_roll_rad[j] - problem.end_roll_rad[first:j]))
        follows.append(problem.start_s[j] - problem.end_s[first:j] >= slews_s)
        if (j + 1) % _NODES_PER_SLICE == 0:
            yield
    steps = np.diff(np.sort(problem.priority), prepend=0.0)
    worth = problem.priority + _TIE_BREAK * steps[steps > 0].min() * problem.preference
    offered = np.bincount(problem.target, minlength=len(problem.wanted))
    return Graph(problem, worth, near, follows, np.flatnonzero(offered > problem.wanted))
