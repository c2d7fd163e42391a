"""The scheduler on plain arrays, against an independent checker and exhaustive search."""

import numpy as np
import pytest

from benchmarks.instances import make_instance
from onboard.planning.problem import Problem, Reservoir, finish
from onboard.planning.scheduler import schedule
from tests.support.schedules import broken_rule


def spots(start_s, priority, **changes):
    """A target for each, all at nadir, with slews of 10 s and 100 s a radian."""
    size = len(start_s)
    return Problem(
        start_s=np.array(start_s, float),
        end_s=np.array(start_s, float),
        start_roll_rad=np.zeros(size),
        end_roll_rad=np.zeros(size),
        target=np.arange(size),
        priority=np.array(priority, float),
        preference=np.zeros(size),
        wanted=np.ones(size, int),
        slew_s=lambda change_rad: 10 + 100 * np.abs(change_rad),
    )._replace(**{name: np.array(value) for name, value in changes.items()})


def solve(problem, incumbent=()):
    return finish(schedule(problem, np.array(incumbent, int))).tolist()


def most_priority(problem, chosen=()):
    later = range(chosen[-1] + 1 if chosen else 0, len(problem.start_s))
    longer = [(*chosen, j) for j in later if not broken_rule(problem, (*chosen, j))]
    own = problem.priority[list(chosen)].sum()
    return max([own, *(most_priority(problem, trial) for trial in longer)])


def random_problem(seed, size=11):
    """Uneven rooms, and long observations that may turn faster than a slew."""
    rng = np.random.default_rng(seed)
    start_s = np.sort(rng.uniform(0, 400, size))
    target = rng.integers(0, 7, size)
    problem = spots(
        start_s,
        rng.integers(1, 6, 7)[target],
        end_s=start_s + rng.choice([0, 0, 15], size),
        start_roll_rad=rng.uniform(-0.3, 0.3, size),
        end_roll_rad=rng.uniform(-0.3, 0.3, size),
        target=target,
        preference=rng.random(size),
        wanted=rng.integers(0, 3, 7),
    )
    storage = Reservoir(rng.choice([1.0, 2.0], size), rng.uniform(-1, 6, size), start_s // 150)
    battery = Reservoir(np.zeros(size), np.full(size, 120.0), start_s / 5, (0, 60), (0, 60))
    return problem._replace(reservoirs=(storage, battery)[: seed % 3])


@pytest.mark.parametrize("seed", range(45))
def test_a_small_problem_is_solved_exactly(seed):
    problem = random_problem(seed)
    chosen = solve(problem)
    assert broken_rule(problem, chosen) is None
    assert problem.priority[chosen].sum() == most_priority(problem)


# The optima are CP-SAT's, from benchmarks/exact.py.
@pytest.mark.parametrize(
    "seed, optimum", [(1, 144), (3, 14), (4, 303), (5, 290), (7, 169), (8, 448)]
)
def test_an_oversubscribed_problem_is_solved_closely_and_leaves_no_gap(seed, optimum):
    problem = make_instance(seed, 50)
    chosen = solve(problem)
    assert broken_rule(problem, chosen) is None
    assert 0.99 * optimum <= problem.priority[chosen].sum() <= optimum
    for j in set(range(len(problem.start_s))) - set(chosen):
        assert broken_rule(problem, sorted([*chosen, j]))


def test_two_lesser_targets_beat_the_greater_one_between_them():
    assert solve(spots([0, 6, 12], [2, 3, 2])) == [0, 2]


def test_preference_breaks_a_tie_but_never_costs_priority():
    assert solve(spots([0, 5], [1, 1], preference=[0.1, 0.2])) == [1]
    assert solve(spots([0, 5], [1, 1], preference=[0.2, 0.1])) == [0]
    assert solve(spots([0, 5], [1 + 1e-7, 1], preference=[0.0, 1.0])) == [0]


def test_a_tiny_priority_beside_a_huge_one_is_still_taken():
    assert solve(spots([0, 100, 200], [1e9, 1e-12, 1e9])) == [0, 1, 2]


def test_the_slew_starts_when_and_where_a_long_observation_ends():
    strip = {"end_s": [30.0, 45.0], "start_roll_rad": [0.0, 0.4]}
    assert solve(spots([0, 45], [2, 1], end_roll_rad=[0.4, 0.4], **strip)) == [0, 1]
    assert solve(spots([0, 45], [2, 1], end_roll_rad=[0.3, 0.4], **strip)) == [0]


def test_neighbours_share_their_upkeep():
    battery = Reservoir(np.zeros(3), np.full(3, 130.0), np.zeros(3), (0, 100), (0, 100))
    assert solve(spots([0, 500, 520], [3, 2, 2])._replace(reservoirs=(battery,))) == [1, 2]


def test_an_equally_good_incumbent_stays_and_a_worse_one_goes():
    assert solve(spots([0, 5], [1, 1]), incumbent=[1]) == [1]
    assert solve(spots([0, 5], [2, 1]), incumbent=[1]) == [0]
