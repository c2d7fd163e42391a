"""A spacecraft as built, with commissioning and without. `ONBOARD_SEEDS` sets how many fly."""

import os

import numpy as np
import pytest

from tests.support.faults import blamed
from tests.support.first_day import commissioning_scenario, false_successes, with_truth
from tests.support.flights import Flight, imaging_scenario

pytestmark = [pytest.mark.accept, pytest.mark.parametrize("craft", ["diwata-2", "lapan-a3"])]

SEEDS = range(1, int(os.environ.get("ONBOARD_SEEDS", "50")) + 1)


def test_it_commissions_itself_and_then_meets_the_need(craft, show):
    errors_deg, hours, asked = [], [], 0
    for seed in SEEDS:
        flight = Flight(plan := commissioning_scenario(craft, seed))
        (done,) = flight.named("commissioned")
        assert not flight.named("profile_refuted") and not blamed(flight), seed
        assert not false_successes(flight), seed
        hours.append((done.utc_s - plan.start_utc_s) / 3600)
        errors_deg += flight.errors_deg
        asked += len(plan.targets)
    within = np.sum(np.array(errors_deg) <= plan.profile.camera.pointing_need_deg)
    rms_deg = np.sqrt(np.mean(np.square(errors_deg)))
    show(
        f"{craft}: done in {np.median(hours):.1f} h, at most {max(hours):.1f}; {len(errors_deg)} "
        f"of {asked} pictures taken, {within} within the need, at {rms_deg:.3f} deg RMS"
    )
    assert within >= 0.98 * len(errors_deg) and rms_deg <= 0.05
    assert len(errors_deg) >= 0.9 * asked


def test_without_commissioning_it_says_that_it_cannot_vouch(craft, show):
    withheld = blaming = 0
    for seed in SEEDS:
        flight = Flight(with_truth(imaging_scenario(craft, seed, count=1), world="as_built"))
        assert not false_successes(flight), seed
        withheld += bool(flight.named("profile_refuted")) and not flight.captures
        blaming += bool(blamed(flight))
    show(f"{withheld} of {len(SEEDS)} withheld the picture, and {blaming} set a device aside")
    assert withheld >= len(SEEDS) - 1 and blaming <= 1
