from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from config.elements import Elements, require_low_orbit
from config.errors import InputError
from config.scenario_reader import PLANNING_HORIZON_S, load_scenario
from config.times import DAY_S
from onboard.planning.planner import HORIZON_S
from tests.config.test_orbit_reader import EXPECTED, tle

FALLING = replace(EXPECTED, mean_motion_rev_day=15.6, bstar=0.004)


def altitudes_km(elements: Elements, days: np.ndarray) -> np.ndarray:
    record = elements.satrec()
    errors, positions_km, _ = record.sgp4_array(
        np.full_like(days, record.jdsatepoch), record.jdsatepochF + days
    )
    return np.where(errors, 0, np.linalg.norm(positions_km, axis=1) - record.radiusearthkm)


def test_a_satellite_that_came_down_stays_down() -> None:
    days = np.arange(0, 2000, 0.25)
    heights_km = altitudes_km(FALLING, days)
    down_day = days[heights_km < 150][0]
    risen_days = days[(days > down_day + 5) & (heights_km > 400) & (heights_km < 1500)]
    assert risen_days.size
    require_low_orbit(FALLING, FALLING.epoch_utc_s + (down_day - 3) * DAY_S)
    for day in risen_days:
        with pytest.raises(InputError, match=r"comes down|not physical"):
            require_low_orbit(FALLING, FALLING.epoch_utc_s + day * DAY_S)
    with pytest.raises(InputError, match="comes down"):
        require_low_orbit(FALLING, FALLING.epoch_utc_s + (down_day - 3) * DAY_S, 4 * DAY_S)


@pytest.mark.parametrize("anomaly_deg", range(0, 45, 5))
def test_a_brief_dip_at_perigee_is_found(anomaly_deg: float) -> None:
    oval = replace(
        EXPECTED, mean_motion_rev_day=13.5, eccentricity=0.125, mean_anomaly_deg=anomaly_deg
    )
    assert 130 < altitudes_km(oval, np.linspace(0, 0.1, 2000)).min() < 145
    with pytest.raises(InputError, match="km high"):
        require_low_orbit(oval, oval.epoch_utc_s)


def test_a_high_orbit_is_refused_at_its_epoch() -> None:
    with pytest.raises(InputError, match=r"35\d{3} km high \+0.0 days"):
        require_low_orbit(replace(EXPECTED, mean_motion_rev_day=1.003), 4e9)


def test_a_run_that_plans_needs_the_orbit_for_the_horizon(tmp_path: Path) -> None:
    assert PLANNING_HORIZON_S == HORIZON_S
    orbit = tmp_path / "orbit.tle"
    orbit.write_text("\n".join(tle(drag=" 40000+1")))
    load_scenario(None, spacecraft="lapan-a3", orbit=orbit, hours=1, horizon_s=0)
    with pytest.raises(InputError, match=r"orbit\.tle: .*comes down"):
        load_scenario(None, spacecraft="lapan-a3", orbit=orbit, hours=1)


def test_the_horizon_counts_from_the_end_of_the_run(tmp_path: Path) -> None:
    orbit = tmp_path / "orbit.tle"
    orbit.write_text("\n".join(tle(drag=" 50000+0")))

    def lasts(hours: int, horizon_s: float) -> bool:
        try:
            load_scenario(
                None, spacecraft="lapan-a3", orbit=orbit, hours=hours, horizon_s=horizon_s
            )
        except InputError:
            return False
        return True

    last_h = next(hours for hours in range(24, 480, 6) if not lasts(hours + 6, 0))
    assert lasts(last_h - 24, PLANNING_HORIZON_S)
    assert not lasts(last_h - 12, PLANNING_HORIZON_S)
