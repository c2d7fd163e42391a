"""The flight code on Basilisk's own devices, with a panel mode at 1 Hz."""

from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from config.profile_reader import load_profile
from config.scenario_reader import load_scenario
from tests.support.basilisk import needs_basilisk, strongest_tone
from tests.support.campaigns import fly_all, p99, rms
from tests.support.flights import Flight, imaging_scenario

pytestmark = [pytest.mark.accept, needs_basilisk]

NADIR = Path(__file__).parents[2] / "examples" / "basilisk" / "nadir.toml"
CRAFTS = ["diwata-2", "lapan-a3"]


def imaging_on_basilisk(craft, seed, **options):
    plan = imaging_scenario(craft, seed, **options)
    return replace(plan, engine="basilisk", devices="basilisk")


@pytest.mark.parametrize("craft", CRAFTS)
def test_pictures_meet_the_need(craft, show):
    """Basilisk has no horizon sensor, so every second flight does without ours."""
    dead = ["horizon_sensor"] if load_profile(craft).horizon_sensor else []
    flights = fly_all(imaging_on_basilisk(craft, s, dead=dead * (s % 2)) for s in range(101, 107))
    errors_deg = [error for flight in flights for error in flight.errors_deg]
    failed = [{e.details["device"] for e in f.named("device_failed")} - {*dead} for f in flights]
    show(
        f"{len(errors_deg)} of 18, {rms(errors_deg):.3f} deg RMS, worst {max(errors_deg):.3f}; "
        f"sound devices declared failed: {failed}"
    )
    assert len(errors_deg) == 18 and not any(failed)
    assert max(errors_deg) < flights[0].scenario.profile.camera.pointing_need_deg


@pytest.mark.parametrize("craft", CRAFTS)
def test_the_panel_shakes_the_hub_at_1_hz_in_flight(craft, show):
    plan = imaging_on_basilisk(craft, 101, count=1, step_s=0.1)
    rigid = replace(plan, basilisk=replace(plan.basilisk, panel_inertia_share=0.0))
    tones = []
    for flight in fly_all([plan, rigid]):
        first = np.flatnonzero(flight.mode == "observation")[0]
        even_s = flight.time_s[first] + np.arange(0, 20, 0.1)
        hinge_deg_s = np.degrees(flight.rate_rad_s @ [1, 1, 0]) / np.sqrt(2)
        tones.append(strongest_tone(np.interp(even_s, flight.time_s, hinge_deg_s), 0.1, 0.7))
    (frequency_hz, amplitude_deg_s), (_, rigid_deg_s) = tones
    show(f"{amplitude_deg_s:.4f} deg/s at {frequency_hz:.3f} Hz; {rigid_deg_s:.4f} with no panel")
    assert frequency_hz == pytest.approx(1.0, abs=0.03)
    assert amplitude_deg_s > 3 * rigid_deg_s


def test_lapan_a3_holds_nadir(show):
    flight = Flight(load_scenario(NADIR))
    late = flight.time_s > flight.scenario.elements.period_s
    show(f"p99 nadir {p99(flight.nadir_error_deg[late]):.3f} deg over four orbits")
    assert set(flight.mode[late]) == {"nadir"}
    assert p99(flight.nadir_error_deg[late]) < 0.1
