"""The rules of a schedule, checked one observation at a time with none of the scheduler's code."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from onboard.planning.problem import Problem


def broken_rule(problem: Problem, chosen: Iterable[int]) -> str | None:
    """The first rule that the schedule breaks, or None."""
    taken: Counter[int] = Counter()
    debts = [0.0] * len(problem.reservoirs)
    before = None
    for j in chosen:
        gap_s = math.inf
        if before is not None:
            gap_s = problem.start_s[j] - problem.end_s[before]
            turn_rad = abs(problem.start_roll_rad[j] - problem.end_roll_rad[before])
            if gap_s < problem.slew_s(turn_rad):
                return "slew"
        taken[problem.target[j]] += 1
        if taken[problem.target[j]] > problem.wanted[problem.target[j]]:
            return "count"
        for number, reservoir in enumerate(problem.reservoirs):
            if before is not None:
                repaid = reservoir.refill[j] - reservoir.refill[before]
                debts[number] = max(0.0, debts[number] - repaid)
            debts[number] += reservoir.use[j]
            debts[number] += np.interp(gap_s, reservoir.upkeep_gaps_s, reservoir.upkeep_amounts)
            if debts[number] > reservoir.room[j] + 1e-6:
                return f"reservoir {number}"
        before = j
    return None
