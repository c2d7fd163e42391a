"""What each fault costs: alone, in pairs, and three at a time."""

from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from config.scenario import Fault
from config.scenario_reader import load_scenario
from tests.support.campaigns import fly_all, map_on_all_cores, p99
from tests.support.faults import (
    blamed,
    device_faults,
    ends_power_positive,
    false_successes,
    fault_pairs,
    is_power_positive,
    pair_scenario,
    with_faults,
)
from tests.support.flights import Flight, imaging_scenario, scenario
from tests.support.orbits import STARTER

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
            row = by_fault.setdefault((fault.device, fault.kind), ([], [], [], []))
            row[0].extend(flight.errors_deg)
            row[1].extend(() if safe else (mode,))
            row[2].extend(blamed(flight) - {fault.device})
            row[3].extend(false_successes(flight))
    for (device, kind), (errors_deg, unsafe, wronged, _) in by_fault.items():
        show(
            f"{device} {kind}: {len(errors_deg)} of {2 * len(starts_s)}, worst "
            f"{max(errors_deg, default=0):.2f} deg; unsafe {unsafe}; wrongly blamed {wronged}"
        )
    assert not {fault: row[1:] for fault, row in by_fault.items() if any(row[1:])}


# The spacecraft, the seed, and the fault. Diwata-2 crosses blind from 240 s on seeds 11 and 13.
LIES = [
    *(
        ("diwata-2", seed, gyro, kind, at_s, size)
        for seed, gyro, times_s in ((11, "gyro_y", (0, 245, 690)), (13, "gyro_x", (0, 400, 675)))
        for at_s in times_s
        for kind, size in (("stuck", None), ("noisy", None), ("bias", 5e-3), ("bias", 2e-4))
    ),
    *(
        (craft, 3, f"star_tracker_{number}", "bias", at_s, size)
        for craft, count, later_s in (("lapan-a3", 2, 600), ("diwata-2", 2, 580), (STARTER, 1, 600))
        for number in range(1, count + 1)
        for at_s in (0, later_s)
        for size in (3.0, 1.2, 0.6, 0.25)
    ),
    ("lapan-a3", 34, "gyro_z", "bias", 0, 5e-3),
    (STARTER, 10, "gyro_y", "bias", 0, 5e-3),
    ("lapan-a3", 31, "star_tracker_1", "bias", 0, 3.0),
    ("lapan-a3", 20, "wheel_x", "stuck", 0, None),
    ("diwata-2", 11, "wheel_2", "stuck", 207, None),
    ("diwata-2", 21, "wheel_1", "silent", 470, None),
    ("diwata-2", 13, "coil_y", "silent", 249, None),
    (STARTER, 27, "coil_y", "silent", 138, None),
    ("diwata-2", 2, "magnetometer", "bias", 272, 2e-6),
]


def lie_scenario(craft, seed, device, kind, at_s, size):
    plan = replace(imaging_scenario(craft, seed, count=1, step_s=10.0), duration_s=740.0)
    return with_faults(plan, Fault(at_h=at_s / 3600, device=device, kind=kind, size=size))


def test_a_device_that_lies_spoils_no_picture_unseen_and_gets_no_other_blamed(show):
    flights, wrong = fly_all(lie_scenario(*case) for case in LIES), []
    for case, flight in zip(LIES, flights, strict=True):
        pictures = [f"{c.error_deg:.2f} ({c.expected_error_deg:.2f})" for c in flight.captures]
        show(f"{case}: {pictures}, blamed {blamed(flight) or 'none'}")
        if false_successes(flight) or not blamed(flight) <= {case[2]}:
            wrong.append(case)
    assert not wrong
    assert sum(len(flight.captures) for flight in flights) > len(flights) / 2


def test_a_gyro_biased_from_the_start_gets_no_other_blamed():
    plan = load_scenario(Path(__file__).parents[1] / "references" / "faults-diwata-2.toml")
    flight = Flight(plan)
    assert {"gyro_y"} <= blamed(flight) <= {fault.device for fault in plan.faults}
    assert not false_successes(flight)


def test_a_filter_that_two_faults_make_diverge_starts_again():
    """With a dead roll wheel and a noisy roll gyro, its inertia would pass through zero."""
    flight = Flight(pair_scenario("lapan-a3", 12, dict(fault_pairs("lapan-a3"))[12]))
    assert is_power_positive(flight) and not flight.named("function_failed")


@pytest.mark.parametrize("craft", ["lapan-a3", "diwata-2"])
def test_every_pair_of_faults_ends_power_positive(craft, show):
    pairs = fault_pairs(craft)
    verdicts = map_on_all_cores(
        ends_power_positive, (pair_scenario(craft, *each) for each in pairs)
    )
    show(f"{sum(verdicts)} of {len(pairs)} pairs")
    assert not [each for each, positive in zip(pairs, verdicts, strict=True) if not positive]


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
