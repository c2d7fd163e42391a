"""Whether the error that is expected of a picture is the error that it has.

ONBOARD_BUDGET_PICTURES sets how many pictures are taken, up to 1,000, and ONBOARD_BUDGET_BUS which
of `BUSES` they are flown over.
"""

import os
from itertools import count

import numpy as np
import pytest

from config.scenario import TruthOverrides
from tests.support.campaigns import rms
from tests.support.flights import Flight
from tests.support.uncertain import uncertain_scenario

pytestmark = pytest.mark.accept

PICTURES = min(int(os.environ.get("ONBOARD_BUDGET_PICTURES", "150")), 1000)
# The most delay each way, jitter and loss. Each flight draws up to these.
BUSES = {"perfect": (0.0, 0.0, 0.0), "poor": (0.2, 0.05, 0.1)}
BUS = BUSES[os.environ.get("ONBOARD_BUDGET_BUS", "perfect")]


def draw(seed, bus):
    """Of every six flights, two have GNSS, three have none, and one has a dead receiver."""
    rng = np.random.default_rng([seed, 16])
    delay_s, jitter_s, loss = (rng.uniform(0, 1, 3) * bus).tolist()
    truth = TruthOverrides(
        clock_error_s=rng.uniform(-3, 3), bus_delay_s=delay_s, bus_jitter_s=jitter_s, bus_loss=loss
    )
    receiver = ("working", "none", "none", "working", "none", "dead")[seed // 2 % 6]
    craft = ("diwata-2", "lapan-a3")[seed % 2]
    return uncertain_scenario(craft, seed, rng.uniform(0, 24), receiver, truth), receiver


def test_pictures_are_as_good_as_is_expected_of_them(show):
    rows, asked, withheld = [], dict.fromkeys(("working", "none", "dead"), 0), 0
    for seed in count(1000):
        plan, receiver = draw(seed, BUS)
        flight, need_deg = Flight(plan), plan.profile.camera.pointing_need_deg
        taken = [capture.target for capture in flight.captures]
        held = {event.details["target"] for event in flight.named("picture_withheld")} - {*taken}
        assert len(taken) == len({*taken}) and not flight.named("function_failed")
        asked[receiver] += len(plan.targets)
        withheld += len(held)
        rows += [
            (capture.error_deg, capture.expected_error_deg, need_deg, receiver == "working")
            for capture in flight.captures
        ]
        if len(rows) >= PICTURES or sum(asked.values()) > 4 * PICTURES:
            break
    error_deg, expected_deg, need_deg, has_gnss = np.array(rows).T
    false = int(np.sum((error_deg > 1.5 * need_deg) & (expected_deg <= need_deg)))
    ratios, with_gnss = error_deg / expected_deg, has_gnss > 0
    show(
        f"{len(rows)} pictures of {sum(asked.values())}, {withheld} withheld, "
        f"{np.sum(error_deg <= need_deg)} within the need, {false} false successes; "
        f"error over expected {rms(ratios):.2f} RMS, worst {ratios.max():.1f}: "
        f"{rms(ratios[with_gnss]):.2f} on {with_gnss.sum()} of {asked['working']} with GNSS, "
        f"{rms(ratios[~with_gnss]):.2f} on {np.sum(~with_gnss)} without"
    )
    assert len(rows) >= PICTURES
    assert false < 0.005 * len(rows)
    assert 0.6 < rms(ratios) < 1.4
    # To withhold is no way to pass: GNSS takes nearly all, and bursts save many of the rest.
    assert with_gnss.sum() >= 0.95 * asked["working"]
    assert np.sum(~with_gnss) >= 0.3 * (asked["none"] + asked["dead"])
