"""The orbit, the field and the ground contacts against sgp4, erfa and ppigrf used directly."""

from datetime import datetime

import erfa
import numpy as np
import ppigrf
import pytest
from msgspec.structs import replace

from config.errors import InputError
from config.scenario import TruthOverrides
from sim_bridge.body import draw_body
from sim_bridge.clock import SpacecraftClock
from sim_bridge.environment import CHUNK_S, Environment
from sim_bridge.igrf import field_itrs_t
from sim_bridge.kernel.environment import environment_at
from sim_bridge.orbit import TrueOrbit
from tests.sim_bridge.rig import (
    A3,
    ELEMENTS,
    START_UTC_S,
    Rig,
    itrs_from_gcrs,
    julian,
    scenario,
)

SEEDS = range(300)


def surroundings(environment, elapsed_s):
    return environment_at(environment.chunk_at(elapsed_s).table, elapsed_s)


def test_the_orbit_is_sgp4_turned_to_gcrs():
    rig = Rig(truth_step_s=307.0)
    rig.sim.advance(6000.0)
    utc_s = rig.truth("utc_s")
    teme_m = TrueOrbit(ELEMENTS, START_UTC_S, 1).position_teme_m(utc_s - START_UTC_S)
    itrs_m = erfa.rxp(erfa.rz(erfa.gmst82(*julian(utc_s)), np.eye(3)), teme_m)
    expected_m = erfa.trxp(itrs_from_gcrs(utc_s), itrs_m)
    assert rig.truth("position_gcrs_km") * 1e3 == pytest.approx(expected_m, abs=0.1)


def test_velocity_is_the_rate_of_position_across_two_tables():
    environment = Environment(scenario())
    before, middle, after = (surroundings(environment, CHUNK_S + step) for step in (-0.5, 0, 0.5))
    assert np.subtract(after[0], before[0]) == pytest.approx(middle[1], abs=0.01)
    assert np.subtract(after[2], before[2]) == pytest.approx(middle[3], abs=0.01)


def test_only_the_latest_tables_are_kept():
    environment = Environment(scenario())
    first, second, _ = (environment.chunk_at(n * CHUNK_S) for n in range(3))
    assert environment.chunk_at(CHUNK_S) is second
    again = environment.chunk_at(0.0)
    assert again is not first
    assert np.array_equal(again.table, first.table)


def test_the_field_is_igrf():
    environment, times_s = Environment(scenario()), np.arange(7.0, 6000.0, 333.0)
    states = [surroundings(environment, elapsed_s) for elapsed_s in times_s]
    lon, lat, height_m = erfa.gc2gd(1, np.array([state[2] for state in states]))
    when = datetime(2019, 9, 2)
    east_nt, north_nt, up_nt = ppigrf.igrf(np.degrees(lon), np.degrees(lat), height_m / 1e3, when)
    up, east = erfa.s2c(lon, lat), erfa.s2c(lon + np.pi / 2, 0.0)
    expected_nt = east_nt.T * east + north_nt.T * np.cross(up, east) + up_nt.T * up
    field_t = erfa.rxp(itrs_from_gcrs(START_UTC_S + times_s), [state[4] for state in states])
    assert field_t * 1e9 == pytest.approx(expected_nt, abs=1.0)


@pytest.mark.parametrize(
    "when", [datetime(1961, 4, 12), datetime(2020, 1, 1), datetime(2028, 7, 9)]
)
def test_the_field_is_that_of_ppigrf_everywhere(when):
    rng = np.random.default_rng(when.year)
    lat, lon = rng.uniform(-1.5707, 1.5707, 200), rng.uniform(-np.pi, np.pi, 200)
    radius_m = rng.uniform(6.4e6, 9e6, 200)
    parts_nt = ppigrf.igrf_gc(radius_m / 1e3, 90 - np.degrees(lat), np.degrees(lon), when)
    up, east = erfa.s2c(lon, lat), erfa.s2c(lon + np.pi / 2, 0.0)
    expected_nt = parts_nt[0].T * up + parts_nt[1].T * np.cross(east, up) + parts_nt[2].T * east
    field_t = field_itrs_t(up * radius_m[:, None], (when - datetime(1970, 1, 1)).total_seconds())
    assert field_t * 1e9 == pytest.approx(expected_nt, abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_date_beyond_the_models_is_flown_in_silence(capsys):
    year_2030_s, year_2041_s = 1_893_456_000.0, 2_240_611_200.0
    over_the_pole_m = np.array([[0.0, 0.0, 7e6]])
    held_t = field_itrs_t(over_the_pole_m, year_2041_s)
    assert held_t == pytest.approx(field_itrs_t(over_the_pole_m, year_2030_s), abs=1e-15)
    Rig(start_utc_s=year_2041_s, elements=replace(ELEMENTS, epoch_utc_s=year_2041_s))
    assert capsys.readouterr().out == ""


def test_an_orbit_that_decays_is_bad_input():
    orbit = TrueOrbit(replace(ELEMENTS, mean_motion_rev_day=16.3, bstar=0.01), START_UTC_S, 1)
    with pytest.raises(InputError, match="decays"):
        orbit.position_teme_m(np.arange(0.0, 1e6, 1e3))


def test_the_body_is_off_its_profile_as_stated():
    bodies = [draw_body(A3, seed, TruthOverrides()) for seed in SEEDS]
    inertias = np.array([body.inertia_kg_m2 for body in bodies])
    assert np.array_equal(inertias, inertias.transpose(0, 2, 1))
    ratios = np.diagonal(inertias / A3.body.inertia_kg_m2, axis1=1, axis2=2)
    assert ratios.std(axis=0) == pytest.approx([0.02] * 3, rel=0.12)
    dipoles = np.array([body.residual_dipole_body_a_m2 for body in bodies])
    assert dipoles.mean(axis=0) == pytest.approx([0.119, 1.331, -0.083], abs=0.06)
    assert dipoles.std(axis=0) == pytest.approx([0.232, 0.399, 0.232], rel=0.12)


def test_the_clock_is_off_and_drifts():
    clocks = [SpacecraftClock(START_UTC_S, seed, TruthOverrides()) for seed in SEEDS]
    first_s, later_s = (np.array([c.reading_s(t) - c.utc_s(t) for c in clocks]) for t in (0, 1e6))
    assert first_s.std() == pytest.approx(0.05, rel=0.12)
    assert (later_s - first_s).std() == pytest.approx(1.0, rel=0.12)
