"""Agile imaging on many passes, and LAPAN-A3's manoeuvres side by side."""

import numpy as np
import pytest

from tests.support.campaigns import fly_all
from tests.support.patterns import pass_utc_s, pattern_scenario, peak_torque_nm

pytestmark = pytest.mark.accept

# Latitude, whether ascending, and roll.
PASSES = [(0, True, 0), (30, False, -22), (-45, True, 25), (-20, False, 12), (80, True, -15)]
PASSES += [(-81, False, 20)]
PATTERNS = {
    "spot": {},
    "burst": {"frames": 5},
    "strip": {"pattern": "strip", "length_km": 300.0},
    "stereo": {"pattern": "stereo"},
    "wide_along": {"pattern": "wide_along"},
    "wide_cross": {"pattern": "wide_cross"},
    "track": {"pattern": "track"},
}


def on_each_pass(craft, wishes, roll_share=1.0, **options):
    return fly_all(
        pattern_scenario(
            craft, pass_utc_s(craft, lat, up, seed), roll_share * roll, wishes, seed=seed, **options
        )
        for seed, (lat, up, roll) in enumerate(PASSES, 1)
    )


@pytest.mark.parametrize("name", PATTERNS)
def test_a_pattern_on_six_passes(name, show):
    flight = {"tdi_stages": 32}
    flights = on_each_pass("agile-tdi", PATTERNS[name], flight=flight, step_s=0.25)
    assert [len(f.named("picture_taken")) for f in flights] == [1] * len(PASSES)
    error_deg = max(max(f.errors_deg) for f in flights)
    mtf = min(1.0 if i.mtf is None else i.mtf for f in flights for i in f.images)
    covered = min(1.0 if (c := f.images[-1].coverage) is None else c for f in flights)
    torque_nm = max(map(peak_torque_nm, flights))
    show(f"{error_deg:.3f} deg, MTF {mtf:.3f}, covered {covered:.2%}, {torque_nm:.2f} N m")
    assert error_deg < 0.1
    assert mtf > 0.95
    assert covered > 0.99
    assert torque_nm < 0.9


def test_lapan_a3_tracks_for_a_minute(show):
    flights = on_each_pass("lapan-a3", {"pattern": "track"}, 0.7, lead_s=600)
    assert [len(f.captures) for f in flights] == [61] * len(PASSES)
    error_deg = max(max(f.errors_deg) for f in flights)
    top_nms = flights[0].scenario.profile.wheels.max_momentum_nms
    fullest = max(np.abs(f.wheels_nms).max() for f in flights) / top_nms
    show(f"{error_deg:.3f} deg, wheels up to {fullest:.0%}")
    assert error_deg < 0.2
    assert fullest < 0.96


def test_lapan_a3_rolls_to_its_limit_and_returns_to_cruise(show):
    options = {"flight": {"max_off_nadir_deg": 35.0}, "lead_s": 1800, "step_s": 0.5}
    flights = fly_all(
        pattern_scenario(
            "lapan-a3", pass_utc_s("lapan-a3", lat, up, n), roll, {}, seed=n, **options
        )
        for n, (lat, up, _) in enumerate(PASSES, 1)
        for roll in (-34.5, 34.5)
    )
    rolls_s, returns_s = [], []
    for f in flights:
        picture_s = f.captures[0].utc_s - f.scenario.start_utc_s
        before = (f.time_s > picture_s - 200) & (f.time_s <= picture_s)
        moving = before & (f.mode != "nadir") & (np.abs(f.nadir_error_deg - 34.5) > 0.1)
        rolls_s.append(np.ptp(f.time_s[moving]) + 0.5)
        transverse_off = ~f.wheels_nms[:, [0, 2]].any(axis=1)
        cruising = (f.mode == "nadir") & transverse_off & (f.nutation_deg < 0.1)
        returns_s.append(f.settled_s(cruising) - picture_s)
    show(f"settled in {max(rolls_s):.0f} s, and in cruise {max(returns_s):.0f} s after")
    assert max(rolls_s) < 45
    assert max(returns_s) < 180


def test_the_four_manoeuvres_on_one_target(show):
    utc_s, names = (
        pass_utc_s("lapan-a3", 0, True, 1),
        ("slew", "roll_rate", "roll_angle", "inertial"),
    )
    away_s = {}
    for name in names:
        options = {"flight": {"off_nadir_manoeuvre": name}, "lead_s": 7200, "after_s": 3600}
        flights = fly_all(
            pattern_scenario("lapan-a3", utc_s, 20, {}, seed=seed, **options) for seed in (1, 2, 3)
        )
        late = [(f, f.time_s > 1800) for f in flights]
        away_s[name] = np.mean([2 * np.sum(f.nadir_error_deg[at] > 0.5) for f, at in late])
        energy_wh = np.mean([f.power_w[at].mean() * 2.5 for f, at in late])
        errors_deg = [f.errors_deg[0] for f in flights]
        show(
            f"{name}: away {away_s[name] / 60:.1f} min, {min(errors_deg):.2f} to "
            f"{max(errors_deg):.2f} deg, {energy_wh:.1f} Wh in 2.5 h"
        )
        assert max(errors_deg) < 6.7
        assert {f.mode[-1] for f in flights} == {"nadir"}
    assert sorted(names, key=away_s.get) == list(names)
