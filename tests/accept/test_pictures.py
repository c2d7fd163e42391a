"""Pointing over many dates, seeds and targets."""

import numpy as np
import pytest

from config.scenario import Target
from tests.support.campaigns import fly_all, rms
from tests.support.flights import imaging_scenario, scenario

pytestmark = pytest.mark.accept


@pytest.mark.parametrize(
    ("craft", "limit_deg", "rest"),
    [("diwata-2", 0.1, "hibernation"), ("lapan-a2", 0.2, "nadir"), ("lapan-a3", 0.2, "nadir")],
)
def test_three_pictures_from_hibernation(craft, limit_deg, rest, show):
    flights = fly_all(imaging_scenario(craft, seed, lead_minutes=25) for seed in range(101, 131))
    errors_deg = [error for flight in flights for error in flight.errors_deg]
    show(f"{len(errors_deg)} of 90, {rms(errors_deg):.3f} deg RMS, worst {max(errors_deg):.3f}")
    assert len(errors_deg) == 90
    assert max(errors_deg) < limit_deg
    assert {flight.mode[-1] for flight in flights} == {rest}


def test_time_awake_for_a_lone_target(show):
    flights = fly_all(imaging_scenario("diwata-2", seed, 30, count=1) for seed in range(201, 231))
    awake_min = [np.mean(f.mode != "hibernation") * f.time_s[-1] / 60 for f in flights]
    show(f"median {np.median(awake_min):.1f} min, longest {max(awake_min):.1f}")
    assert all(len(flight.captures) == 1 for flight in flights)
    assert np.median(awake_min) < 10


@pytest.mark.parametrize("craft", ["lapan-a2", "lapan-a3", "diwata-2"])
def test_an_oversubscribed_day_keeps_its_promises(craft, show):
    rng = np.random.default_rng(5)
    reach_deg = 9 if craft == "lapan-a2" else 70
    towns = rng.uniform((-reach_deg, -175), (reach_deg, 175), (100, 2))
    places = np.repeat(towns, 10, axis=0) + rng.uniform(-4, 4, (1000, 2))
    targets = [
        Target(name=str(n), lat_deg=lat, lon_deg=lon, priority=1.0 + n % 5)
        for n, (lat, lon) in enumerate(places.tolist())
    ]
    plans = (scenario(craft, 1440, seed=s, targets=targets, step_s=10.0) for s in (1, 2))
    flights = fly_all(plans)
    errors_deg = [error for flight in flights for error in flight.errors_deg]
    promised = sum(flight.named("planned")[0].details["pictures"] for flight in flights)
    missed = sum(len(flight.named("picture_missed")) for flight in flights)
    battery_percent = min(flight.battery_percent.min() for flight in flights)
    show(
        f"{len(errors_deg)} taken, {promised} in the first plans, {missed} missed, "
        f"{rms(errors_deg):.3f} deg RMS, battery down to {battery_percent:.0f}%"
    )
    assert len(errors_deg) >= 0.95 * promised
    assert missed <= 0.02 * promised
    assert rms(errors_deg) < 0.1
    assert battery_percent > 30
