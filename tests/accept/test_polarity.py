"""The polarity check with random wiring, careless turns and a room whose field is not uniform."""

from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest

from config.profile_reader import load_profile
from tests.support.manual import ROOT
from tests.support.table import ScriptedEngineer, Table, faults, run_check, unit, verdicts

pytestmark = pytest.mark.accept

WIRINGS = [
    np.diag(signs)[list(order)]
    for order in permutations(range(3))
    for signs in product((1.0, -1.0), repeat=3)
]
STARTER = ROOT / "config" / "data" / "starter" / "spacecraft.toml"


def true_verdicts(kind, wiring):
    for axis, name in enumerate("xyz"):
        [channel] = np.flatnonzero(wiring[:, axis])
        backwards = wiring[channel, axis] < 0
        if channel == axis:
            yield f"{kind}_{name}", "reversed" if backwards else "right"
        else:
            other = f"{kind}_{'xyz'[channel]}"
            yield f"{kind}_{name}", f"swapped with {other}" + ", and reversed" * int(backwards)


def one_room(seed):
    random = np.random.default_rng(seed)
    gyros, field = (WIRINGS[n] for n in random.integers(48, size=2))
    table = Table(
        seed=seed,
        gyro_wiring=gyros,
        field_wiring=field @ (np.eye(3) + random.normal(0, 0.05, (3, 3))),
        earth_body_t=unit(random.normal(size=3)) * random.uniform(25e-6, 60e-6),
    )
    gradient_t = random.normal(0, random.uniform(0, 10e-6), 3)  # for each quarter turn

    def moved():
        if table.hand:
            table.stray_t = table.stray_t + gradient_t / 12

    def careless(axis):
        return axis + random.normal(0, 0.15, 3), random.normal(90, 20)

    engineer = ScriptedEngineer(table, turns=[careless] * 50, each_round=moved)
    report = run_check(engineer, "gyros", "magnetometer")
    truth = dict([*true_verdicts("gyro", gyros), *true_verdicts("magnetometer", field)])
    assert verdicts(report) == truth, seed
    return sum(text.startswith("\n== magnetometer") for text in engineer.heard)


def test_random_wiring_is_named_rightly():
    known_fields = Counter(map(one_room, range(200)))
    print(f"rooms by the number of known fields that they needed: {known_fields}")


@pytest.mark.parametrize("name", ["lapan-a1", "lapan-a2", "lapan-a3", "agile-tdi", str(STARTER)])
def test_other_spacecraft_on_an_air_bearing(name):
    profile = load_profile(name)
    last = list(profile.wheels.axes)[-1]
    table = Table(profile, free_axes=np.eye(3), leads={last: (last, -1)})
    assert faults(run_check(ScriptedEngineer(table, sees="nothing"))) == {last: "reversed"}
