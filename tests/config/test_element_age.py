"""Elements of another age describe the same orbit."""

import numpy as np
import pytest
from msgspec.structs import replace

from config.element_age import reissue
from config.errors import InputError
from config.orbit_reader import load_orbit
from config.scenario_reader import load_scenario
from tests.config.test_scenario_reader import HEAD, ORBIT, write
from tests.sim_bridge.rig import julian

DAY_S = 86400.0
REAL = load_orbit(ORBIT)


def gaps_km(one, other, utc_s):
    positions_km = [e.satrec().sgp4_array(*julian(np.asarray(utc_s)))[1] for e in (one, other)]
    return np.linalg.norm(np.subtract(*positions_km), axis=1)


@pytest.mark.parametrize("later_days", [-700, 0, 45, 400])
@pytest.mark.parametrize("age_days", [0, 24, 366])
@pytest.mark.parametrize(
    "changes", [{}, {"inclination_deg": 0.0, "eccentricity": 0.0}, {"eccentricity": 0.01}]
)
def test_a_reissued_set_gives_the_same_orbit(later_days, age_days, changes):
    old = replace(REAL, **changes)
    utc_s = old.epoch_utc_s + later_days * DAY_S
    new = reissue(old, utc_s - age_days * DAY_S, utc_s)
    assert new.epoch_utc_s == utc_s - age_days * DAY_S
    assert gaps_km(old, new, utc_s + np.arange(0, 6000, 300)).max() < 0.3
    assert gaps_km(old, new, [utc_s + 7 * DAY_S]) < 5


def test_the_age_is_set_outright(tmp_path):
    scenario = load_scenario(write(tmp_path, HEAD + "elements_age_days = 24"))
    assert scenario.elements.epoch_utc_s == scenario.start_utc_s - 24 * DAY_S
    assert (scenario.elements_age_days, scenario.warnings) == (24, ())


@pytest.mark.parametrize(
    ("start", "age_days", "notice"),
    [
        ("2026-08-22T12:00Z", 29.63, "may be far from"),
        ("2026-08-23", 0, "30 days before the start, so they are issued anew"),
        ("2026-01-01", 0, "204 days after the start, so they are issued anew"),
    ],
)
def test_a_borrowed_orbit_is_issued_anew(tmp_path, start, age_days, notice):
    scenario = load_scenario(write(tmp_path, HEAD), start=start)
    assert scenario.elements_age_days == pytest.approx(age_days, abs=0.01)
    assert notice in scenario.warnings[0]
    assert gaps_km(REAL, scenario.elements, [scenario.start_utc_s]) < 0.05


def test_beside_a_true_orbit_old_elements_keep_their_age(tmp_path):
    path = write(tmp_path, HEAD + 'truth.orbit = "orbits/a.tle"')
    scenario = load_scenario(path, start="2026-10-01")
    assert (scenario.elements, scenario.true_elements) == (REAL, (REAL,))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("elements_age_days = -1", "elements_age_days: expected a number >= 0"),
        ('truth.orbit = "lost.tle"', r"truth\.orbit: .*lost\.tle"),
        ('truth.orbit = "places.csv"', r"truth\.orbit: .*found no element set"),
    ],
)
def test_bad_input(tmp_path, line, cause):
    with pytest.raises(InputError, match=rf"run\.toml: {cause}"):
        load_scenario(write(tmp_path, HEAD + line))
