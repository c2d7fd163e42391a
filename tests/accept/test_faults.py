"""What each fault costs, alone and three at a time."""

import numpy as np
import pytest
from msgspec.structs import replace

from config.scenario import Fault
from tests.support.campaigns import fly_all, p99
from tests.support.faults import blamed, device_faults, with_faults
from tests.support.flights import Flight, imaging_scenario, scenario

pytestmark = pytest.mark.accept

MINUTES = 125  # A whole orbit follows the last picture.
# Diwata-2 flies one of each kind, and both trackers.
ALIKE = {"wheel_2", "wheel_3", "wheel_4", "coil_x", "coil_z", "gyro_y", "gyro_z"}


def every_fault(craft, at_s):
    yield from (
        f for f in device_faults(craft, at_s) if craft != "diwata-2" or f.device not in ALIKE
    )
    yield Fault(at_h=at_s / 3600, duration_h=0.05, device="bus", kind="silent")
    yield Fault(at_h=at_s / 3600, device="computer", kind="reset")


def is_power_positive(flight):
    """Over its last whole orbit the battery has not fallen, or it has been full."""
    last = flight.battery_percent[
        flight.time_s >= flight.time_s[-1] - flight.scenario.elements.period_s
    ]
    return last[-1] >= last[0] or last.max() > 99.9


def in_each_mode(craft):
    """A flight with two pictures, and a time in each mode that it passes through."""
    plan = replace(imaging_scenario(craft, 3, count=2, step_s=10.0), duration_s=60.0 * MINUTES)
    changes = Flight(plan).named("mode")
    starts_s = {"hibernation": 0.0}
    for change in changes:  # The last stay in each mode before the first picture.
        if change.utc_s < plan.start_utc_s + 720 and change.details["mode"] != "hibernation":
            starts_s[change.details["mode"]] = change.utc_s - plan.start_utc_s + 1.0
    return plan, starts_s


@pytest.mark.parametrize("craft", ["lapan-a3", "diwata-2"])
def test_every_fault_in_every_mode_ends_power_positive(craft, show):
    plan, starts_s = in_each_mode(craft)
    cases = [(plan, mode, at_s) for mode, at_s in starts_s.items()]
    cases.append((scenario(craft, MINUTES, step_s=10.0, battery_percent=28.0), "safe", 30.0))
    if plan.profile.bias:
        tumble = {"state": "separation", "rate_deg_s": (1.0, -0.5, 0.8), "step_s": 10.0}
        cases.append((scenario(craft, MINUTES, **tumble), "spin_up", 600.0))
    by_fault = {}
    for base, mode, at_s in cases:
        faults = list(every_fault(craft, at_s))
        for fault, flight in zip(
            faults, fly_all(with_faults(base, f) for f in faults), strict=True
        ):
            safe = flight.battery_percent.min() > 20 and is_power_positive(flight)
            row = by_fault.setdefault((fault.device, fault.kind), ([], [], []))
            row[0].extend(flight.errors_deg)
            row[1].extend(() if safe else (mode,))
            row[2].extend(blamed(flight) - {fault.device})
    for (device, kind), (errors_deg, unsafe, wronged) in by_fault.items():
        show(
            f"{device} {kind}: {len(errors_deg)} of {2 * len(starts_s)}, worst "
            f"{max(errors_deg, default=0):.2f} deg; unsafe {unsafe}; wrongly blamed {wronged}"
        )
    assert not [fault for fault, (_, unsafe, _) in by_fault.items() if unsafe]


def test_a_day_at_nadir_without_star_trackers(show):
    dead = ["star_tracker_1", "star_tracker_2"]
    options = {"state": "nadir", "dead": dead, "step_s": 10.0}
    flights = fly_all(scenario("lapan-a3", 1440, seed=seed, **options) for seed in (1, 2, 3, 4))
    worst_deg = max(p99(flight.nadir_error_deg[flight.mode == "nadir"]) for flight in flights)
    show(f"p99 {worst_deg:.2f} deg at worst")
    assert min(np.mean(flight.mode == "nadir") for flight in flights) > 0.98
    assert worst_deg < 2


def with_random_faults(seed):
    rng, craft = np.random.default_rng(seed), ("lapan-a3", "diwata-2", "lapan-a2")[seed % 3]
    faults = {}
    while len(faults) < 1 + seed // 3 % 3:
        at_s = rng.choice([0, rng.uniform(0, 950)])
        choices = list(device_faults(craft, float(at_s), rng.integers(2)))
        fault = choices[rng.integers(len(choices))]
        if fault.device != "camera" and (craft == "diwata-2" or "wheel" not in fault.device):
            faults[fault.device] = fault
    return with_faults(imaging_scenario(craft, seed, lead_minutes=14, count=2), *faults.values())


def test_up_to_three_faults_at_once(show):
    flights = fly_all(map(with_random_faults, range(1000, 1090)))
    for count in (1, 2, 3):
        errors_deg = [e for f in flights if len(f.scenario.faults) == count for e in f.errors_deg]
        good = np.sum(np.less(errors_deg, 0.5))
        show(f"{count} faults: {good} of 60 within 0.5 deg, and {len(errors_deg) - good} beyond")
    assert sum(np.sum(np.less(f.errors_deg, 0.5)) for f in flights) >= 0.8 * 2 * len(flights)
    assert all(len({c.target for c in f.captures}) == len(f.captures) for f in flights)
