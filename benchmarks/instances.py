"""Seeded, oversubscribed scheduling problems, in whole numbers so that CP-SAT can solve them."""

import math
from functools import cache

import numpy as np

from config.profile_reader import load_profile
from gnc.guidance.agility import Agility
from gnc.spacecraft import SpacecraftModel
from onboard.planning.problem import Problem, Reservoir

# Slews and counts limit every kind. The name says which reservoirs are scarce as well.
KINDS = ("neither", "storage", "battery", "both")
_ORBIT_S = 5700
_PASS_S = 900
_MAX_ROLL_RAD = math.radians(30)


@cache
def _agility(spacecraft: str) -> Agility:
    return Agility(SpacecraftModel(load_profile(spacecraft)), _MAX_ROLL_RAD)


def kind_of(seed: int) -> str:
    return KINDS[seed % len(KINDS)]


def make_instance(seed: int, targets: int) -> Problem:
    """Clustered targets, each on one to three of four passes. A tenth are long observations."""
    rng = np.random.default_rng(seed)
    agility = _agility(("lapan-a3", "diwata-2")[seed // 4 % 2])
    priorities = (
        np.ones(targets),
        rng.integers(1, 11, targets),
        np.ceil(rng.lognormal(1.5, 1.0, targets)),
    )[seed % 3].astype(float)
    visits = rng.integers(1, 4, targets)
    wanted = np.where(rng.random(targets) < 0.2, 2, 1)
    target = np.repeat(np.arange(targets), visits)
    orbit = np.concatenate([rng.choice(4, count, replace=False) for count in visits])
    size = len(target)
    cluster_s = rng.uniform(0, _PASS_S, (4, 4))[orbit, rng.integers(0, 4, size)]
    start_s = np.rint(_ORBIT_S * orbit + cluster_s + rng.normal(0, 60, size))
    order = np.argsort(start_s, kind="stable")
    start_s, target = start_s[order] - start_s.min(), target[order]

    long = rng.random(size) < 0.1
    start_roll_rad = rng.uniform(-_MAX_ROLL_RAD, _MAX_ROLL_RAD, size)
    end_roll_rad = np.where(long, start_roll_rad / 2, start_roll_rad)
    end_s = start_s + long * np.ceil(agility.roll_s(start_roll_rad / 2))

    reservoirs = []
    if kind_of(seed) in ("storage", "both"):
        contacts_s = rng.uniform(0, 3 * _ORBIT_S, 2)
        sent = np.clip(start_s[:, None] - contacts_s, 0, rng.uniform(50, 150, 2)) // 12
        room = np.full(size, float(rng.integers(8, 16)))
        reservoirs.append(Reservoir(np.where(long, 3.0, 1.0), room, sent.sum(axis=1)))
    if kind_of(seed) in ("battery", "both"):
        # In joules: a 12 W camera that is on for 90 s, and 9 W of attitude control for 300 s.
        room = np.full(size, float(rng.integers(7_000, 14_000)))
        refill = np.floor(start_s * rng.uniform(0.5, 1.5))
        use = 12 * (end_s - start_s)
        reservoirs.append(Reservoir(use, room, refill, (0, 90, 300), (0, 1890, 3780)))
    return Problem(
        start_s=start_s,
        end_s=end_s,
        start_roll_rad=start_roll_rad,
        end_roll_rad=end_roll_rad,
        target=target,
        priority=priorities[target],
        preference=1 - start_s / start_s.max(),
        wanted=wanted,
        slew_s=lambda change_rad: agility.roll_s(change_rad) + 1,
        reservoirs=tuple(reservoirs),
    )
