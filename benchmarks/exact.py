"""The proven optimum of a problem in whole numbers, by OR-Tools CP-SAT.

A schedule is a path. It goes straight from one candidate to a later one that the slew allows, or
rests on a time line, from which any candidate is reached at the full upkeep.
"""

import numpy as np
from ortools.sat.python import cp_model

from onboard.planning.problem import Indices, Problem, Reservoir

_Arrivals = list[list[tuple[cp_model.IntVar, float]]]  # each way to a candidate, with its gap


def _add_path(model: cp_model.CpModel, taken: list[cp_model.IntVar], problem: Problem) -> _Arrivals:
    size = len(taken)
    rest_s = max(
        [float(problem.slew_s(np.array(np.pi))), *(r.upkeep_gaps_s[-1] for r in problem.reservoirs)]
    )
    arrivals: _Arrivals = [[] for _ in taken]
    departures: list[list[cp_model.IntVar]] = [[] for _ in taken]
    wakings: list[list[cp_model.IntVar]] = [[] for _ in range(size + 1)]
    for j in range(size):
        gaps_s = problem.start_s[j] - problem.end_s[:j]
        turns_rad = np.abs(problem.start_roll_rad[j] - problem.end_roll_rad[:j])
        first_near = int(np.append(gaps_s < rest_s, True).argmax())
        for i in np.flatnonzero(gaps_s >= problem.slew_s(turns_rad)):
            if i >= first_near:
                departures[i].append(arc := model.new_bool_var(""))
                arrivals[j].append((arc, gaps_s[i]))
        wakings[first_near].append(arc := model.new_bool_var(""))
        arrivals[j].append((arc, np.inf))
    resting: cp_model.LinearExprT = 1
    for j, x in enumerate(taken):
        rests_on, rests_after = model.new_bool_var(""), model.new_bool_var("")
        model.add(resting == rests_on + sum(wakings[j]))
        model.add(x == sum(arc for arc, _ in arrivals[j]))
        model.add(x == rests_after + sum(departures[j]))
        resting = rests_on + rests_after
    return arrivals


def _add_reservoir(
    model: cp_model.CpModel, taken: list[cp_model.IntVar], arrivals: _Arrivals, reservoir: Reservoir
) -> None:
    carried: cp_model.LinearExprT = 0
    repayments = np.diff(reservoir.refill, append=reservoir.refill[-1])
    for j, x in enumerate(taken):
        spent = sum(
            round(reservoir.use[j] + reservoir.upkeep(np.array(gap_s))) * arc
            for arc, gap_s in arrivals[j]
        )
        debt = model.new_int_var(0, round(reservoir.room.max()), "")
        model.add(debt >= spent)
        model.add(debt >= carried + spent)
        model.add(debt <= round(reservoir.room[j])).only_enforce_if(x)
        carried = debt - round(repayments[j])


def solve_exactly(problem: Problem, effort: float) -> Indices | None:
    """None if the optimum is not proven within `effort`, in CP-SAT's deterministic seconds."""
    model = cp_model.CpModel()
    taken = [model.new_bool_var("") for _ in problem.start_s]
    arrivals = _add_path(model, taken, problem)
    for target, wanted in enumerate(problem.wanted.tolist()):
        model.add(sum(taken[j] for j in np.flatnonzero(problem.target == target)) <= wanted)
    for reservoir in problem.reservoirs:
        _add_reservoir(model, taken, arrivals, reservoir)
    model.maximize(sum(round(p) * x for p, x in zip(problem.priority, taken, strict=True)))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.max_deterministic_time = effort
    if solver.solve(model) != cp_model.OPTIMAL:
        return None
    return np.flatnonzero([solver.value(x) for x in taken])
