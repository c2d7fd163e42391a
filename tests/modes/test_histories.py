"""Whatever the mode machine has been through, it keeps to its table and still does as asked."""

import random

import pytest

from modes.machine import TRANSITIONS, ModeMachine
from modes.types import Activity
from tests.modes.test_machine import CRAFTS, situation

FORCED = {
    "gassas": Activity.IDLE,
    "stt": Activity.STAR_FIX,
    "nadir": Activity.IDLE,
    "observation": Activity.IMAGE,
    "safe": Activity.RECOVER,
    "hibernation": Activity.SLEEP,
}
EDGES = {(source, end) for sources, end in TRANSITIONS.values() for source in sources}


@pytest.mark.parametrize("name", CRAFTS)
@pytest.mark.parametrize("seed", range(6))
def test_after_any_history_a_picture_can_be_taken(name, seed):
    rng, machine, steady_s = random.Random(seed), ModeMachine(), 0.0
    for _ in range(25):
        forced, activity = rng.choice(list(FORCED.items()))
        forced, rates_known = rng.choice([forced, None]), rng.random() > 0.1
        roll_rad, star_fix_age_s = rng.choice([0.0, 0.4]), rng.choice([0.0, 1e4])
        for _ in range(rng.choice([1, 1, 6])):  # often given up on entry
            steady_s += rng.choice([0.25, 5.0, 1800.0])  # often past a time-out
            now = situation(name, steady_s % 2000, activity, roll_rad=roll_rad)._replace(
                steady_s=steady_s, rates_known=rates_known, star_fix_age_s=star_fix_age_s
            )
            before = machine.mode
            _, change = machine.step(now._replace(goal=now.goal._replace(forced=forced)))
            if change:
                assert (change.old, change.new) == (before, machine.mode)
                assert (before, machine.mode) in EDGES and change.reason
            else:
                assert machine.mode == before
    for second in range(0, 600, 5):
        now = situation(name, second, Activity.IMAGE)
        machine.step(now._replace(steady_s=steady_s + second))
    assert machine.mode == "observation"
