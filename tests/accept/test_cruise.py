"""Momentum and nutation over days, with no command."""

import numpy as np
import pytest

from tests.support.campaigns import fly_all, p99
from tests.support.flights import scenario

pytestmark = pytest.mark.accept

SEEDS = range(1, 6)


@pytest.mark.parametrize("craft", ["lapan-a2", "lapan-a3"])
def test_a_week_at_nadir(craft, show):
    poor = {"nutation_deg": 1.0, "momentum_error_deg": 3.0, "pitch_wheel_rpm": 5100.0}
    flights = fly_all(
        scenario(craft, 7 * 1440, seed=seed, step_s=10.0, state="nadir", **poor) for seed in (1, 2)
    )

    def late(name):
        return np.concatenate([getattr(f, name)[f.time_s > 6 * 3600] for f in flights])

    nadir_deg, bias_deg = p99(late("nadir_error_deg")), p99(late("bias_error_deg"))
    nutation_deg, rpm, power_w = (
        p99(late("nutation_deg")),
        late("pitch_rpm"),
        late("power_w").mean(),
    )
    show(
        f"p99 nadir {nadir_deg:.3f}, bias {bias_deg:.3f}, nutation {nutation_deg:.3f} deg; "
        f"{rpm.min():.0f} to {rpm.max():.0f} rpm; {power_w:.2f} W"
    )
    assert set(late("mode")) == {"nadir"}
    assert max(nadir_deg, bias_deg) < 0.1
    assert nutation_deg < 0.05
    assert 5200 < rpm.min() < rpm.max() < 5800
    assert power_w < 2


@pytest.mark.parametrize(("craft", "limit_h"), [("lapan-a2", 12), ("lapan-a3", 5)])
def test_from_the_launcher_to_a_full_bias(craft, limit_h, show):
    tumble = {"state": "separation", "rate_deg_s": (2.0, -1.5, 2.5), "step_s": 10.0}
    flights = fly_all(scenario(craft, 60 * (limit_h + 2), seed=seed, **tumble) for seed in SEEDS)
    worst_s = max(
        f.settled_s((f.mode == "nadir") & (f.nadir_error_deg < 1) & (f.pitch_rpm > 5000))
        for f in flights
    )
    show(f"{worst_s / 3600:.1f} h at worst")
    assert worst_s < limit_h * 3600


@pytest.mark.parametrize("craft", ["lapan-a1", "lapan-a2", "lapan-a3"])
def test_from_either_hibernation_to_nadir(craft, show):
    flights = fly_all(
        scenario(craft, 15, seed=seed, state=state, nutation_deg=2.0, momentum_error_deg=1.0)
        for seed in SEEDS
        for state in ("hibernation", "dual_spin")
    )
    worst_s = max(f.settled_s((f.mode == "nadir") & (f.nadir_error_deg < 0.5)) for f in flights)
    show(f"{worst_s:.0f} s at worst")
    assert worst_s < 600


@pytest.mark.parametrize("craft", ["lapan-a2", "lapan-a3"])
@pytest.mark.parametrize(
    ("damper", "from_deg", "limit_s"),
    [("wheel_rate", 5.0, 180), ("wheel_angle", 5.0, 180), ("coil", 1.0, 900)],
)
def test_nutation_falls_to_a_tenth_of_a_degree(craft, damper, from_deg, limit_s, show):
    options = {"flight": {"nutation_damper": damper}, "state": "nadir", "nutation_deg": from_deg}
    flights = fly_all(scenario(craft, 20, seed=seed, **options) for seed in SEEDS)
    worst_s = max(flight.settled_s(flight.nutation_deg < 0.1) for flight in flights)
    show(f"{worst_s:.0f} s at worst")
    assert worst_s < limit_s


@pytest.mark.parametrize("craft", ["lapan-a1", "diwata-2"])
def test_a_day_at_nadir_with_fewer_sensors(craft, show):
    options = {"flight": {"idle_mode": "nadir"}, "state": "nadir", "step_s": 10.0}
    flights = fly_all(scenario(craft, 1440, seed=seed, **options) for seed in SEEDS)
    nadir_deg = max(p99(flight.nadir_error_deg[flight.mode == "nadir"]) for flight in flights)
    top_nms = flights[0].scenario.profile.wheels.max_momentum_nms
    fullest = max(np.abs(flight.wheels_nms).max() for flight in flights) / top_nms
    show(
        f"p99 nadir {nadir_deg:.2f} deg at worst; wheel momentum up to {fullest:.0%} of one wheel's"
    )
    assert min(np.mean(flight.mode == "nadir") for flight in flights) > 0.98
    assert nadir_deg < 2
    assert fullest < 0.95
