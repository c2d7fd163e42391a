"""The scheduler beside first-come and greedy, as shares of the optimum that CP-SAT proves."""

import argparse
import time
from collections.abc import Iterable

import numpy as np

from benchmarks.exact import solve_exactly
from benchmarks.instances import KINDS, kind_of, make_instance
from onboard.planning.problem import Problem, finish
from onboard.planning.scheduler import schedule
from tests.support.schedules import broken_rule

_TARGET_SHARE = 0.99
_METHOD = """\
Each instance has {targets} targets on four passes, with slews from a shipped profile. Slews and
counts limit them all; the rows say what else is scarce. First-come gives each target in turn its
earliest free pass, and greedy does so in order of priority. An independent checker passes every
schedule, CP-SAT's too. Figures are the mean share of the optimum's priority.
"""


def _in_turn(problem: Problem, targets: Iterable[int]) -> list[int]:
    chosen: list[int] = []
    for target in targets:
        for j in np.flatnonzero(problem.target == target).tolist():
            if not broken_rule(problem, trial := sorted([*chosen, j])):
                chosen = trial
    return chosen


def _shares(problem: Problem, effort: float) -> list[float] | None:
    if (optimum := solve_exactly(problem, effort)) is None:
        return None
    by_priority = dict.fromkeys(problem.target[np.argsort(-problem.priority, kind="stable")])
    schedules = (
        _in_turn(problem, range(len(problem.wanted))),
        _in_turn(problem, by_priority),
        finish(schedule(problem)),
        optimum,
    )
    for chosen in schedules:
        if rule := broken_rule(problem, chosen):
            raise SystemExit(f"a schedule breaks a rule: {rule}")
    *totals, best = (problem.priority[chosen].sum() for chosen in schedules)
    if max(totals) > best:
        raise SystemExit("a schedule beats CP-SAT's optimum, so the two models differ")
    return [*(total / best for total in totals), len(optimum) / len(problem.start_s)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--instances", type=int, default=52, help="proven ones")
    parser.add_argument("--targets", type=int, default=50, help="in each instance")
    parser.add_argument("--effort", type=float, default=30.0, help="CP-SAT's deterministic seconds")
    args = parser.parse_args()
    print(_METHOD.format(targets=args.targets))

    rows: dict[int, list[float]] = {}
    seed, started_s = args.first_seed, time.process_time()
    while len(rows) < args.instances:
        if shares := _shares(make_instance(seed, args.targets), args.effort):
            rows[seed] = shares
        seed += 1
    print("scarce   instances  first-come  greedy  scheduler  its worst  candidates taken")
    for kind in (*KINDS, "all"):
        if len(table := np.array([r for s, r in rows.items() if kind in (kind_of(s), "all")])):
            first_come, greedy, ours, taken = table.mean(axis=0)
            print(
                f"{kind:8} {len(table):9}  {first_come:10.1%}  {greedy:6.1%}  {ours:9.2%}"
                f"  {table[:, 2].min():9.1%}  {taken:16.0%}"
            )
    unproven = [s for s in range(args.first_seed, seed) if s not in rows]
    print(f"\nSeeds {args.first_seed} to {seed - 1}; left out as unproven: {unproven or 'none'}.")
    print(f"The scheduler found the optimum of {(table[:, 2] == 1).sum()}.")
    print(f"CPU time: {time.process_time() - started_s:.0f} s")
    return int(ours < _TARGET_SHARE)


if __name__ == "__main__":
    raise SystemExit(main())
