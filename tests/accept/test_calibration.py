"""The boresight from the Moon, through a month of phases."""

import math

import numpy as np
import pytest

from tests.support.calibrations import calibration_scenario, found_deg
from tests.support.campaigns import fly_all

pytestmark = pytest.mark.accept


@pytest.mark.parametrize(
    ("craft", "days"), [("lapan-a2", range(0, 29, 2)), ("diwata-2", (4, 9, 15))]
)
def test_the_boresight_at_any_phase_and_offset(craft, days, show):
    rng = np.random.default_rng(6)
    turns = np.exp(1j * rng.uniform(0, math.tau, len(days))) * rng.uniform(0.3, 1.5, len(days))
    tilts_deg = [(turn.real, turn.imag) for turn in turns.tolist()]
    flights = fly_all(
        calibration_scenario(craft, day, tilt_deg, 110, seed=day + 1, step_s=10.0)
        for day, tilt_deg in zip(days, tilts_deg, strict=True)
    )
    new_moons = [
        f for f in flights if any("Sun" in e.reason for e in f.named("calibration_put_off"))
    ]
    misses_deg = [
        math.dist(found_deg(flight), tilt_deg)
        for flight, tilt_deg in zip(flights, tilts_deg, strict=True)
        if flight not in new_moons
    ]
    show(
        f"{len(misses_deg)} within {max(misses_deg):.3f} deg; {len(new_moons)} put off at new Moon"
    )
    assert len(new_moons) <= 1
    assert max(misses_deg) < 0.03
