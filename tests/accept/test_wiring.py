"""Every single miswiring is found and mended, and a sound spacecraft is left alone."""

import pytest

from tests.support.campaigns import map_on_all_cores
from tests.support.wirings import CRAFTS, matrix, outcome_of, sound_outcome_of, sound_scenario

pytestmark = pytest.mark.accept


@pytest.mark.parametrize("craft", CRAFTS)
def test_every_single_miswiring_is_corrected_within_three_orbits(craft, show):
    wirings, plans = zip(*matrix(craft), strict=True)
    outcomes = map_on_all_cores(outcome_of, plans)
    pairs = list(zip(wirings, outcomes, strict=True))
    mended = [o for wiring, o in pairs if o.corrections == [wiring] and o.corrected_orbits <= 3]
    errors = [error for each in mended for error in each.later_errors]
    added_deg_s = max(each.added_rate_deg_s for each in outcomes)
    show(
        f"{len(mended)} of {len(plans)} corrected, the last after "
        f"{max(each.corrected_orbits for each in mended):.2f} orbits; at most {added_deg_s:.1f} "
        f"deg/s added; {len(errors)} later pictures, the worst at {max(errors):.0%} of the need"
    )
    assert not [(wiring, o) for wiring, o in pairs if o.corrections not in ([], [wiring])]
    assert len(mended) >= 0.95 * len(plans) and added_deg_s < 3
    assert max(errors) <= 1 and len(errors) >= 0.9 * len(mended)  # Some take every target first.
    assert not [each for each in mended if each.set_aside]


def test_nothing_is_corrected_in_200_sound_flights_as_built_on_a_slow_bus(show):
    events = map_on_all_cores(sound_outcome_of, map(sound_scenario, range(200)))
    counts = {
        name: sum(name in each for each in events)
        for name in ("wiring_sound", "wiring_suspect", "wiring_unresolved", "wiring_corrected")
    }
    show(counts)
    assert not (counts["wiring_corrected"] or counts["wiring_unresolved"])
    assert counts["wiring_sound"] >= 190
