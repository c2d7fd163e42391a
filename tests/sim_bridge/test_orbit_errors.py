"""How the true orbit differs from the elements, against sgp4 used directly."""

import numpy as np
import pytest
from msgspec.structs import replace

from sim_bridge.orbit import TrueOrbit
from tests.sim_bridge.rig import ELEMENTS, START_UTC_S, Rig, julian, unit

DAY_S = 86400.0
ONE_ORBIT_S = np.linspace(0, ELEMENTS.period_s, 24, endpoint=False)


def errors_km(elements, seed, elapsed_s, start_utc_s=START_UTC_S):
    """Along the track as an arc, across it, and in height."""
    _, nominal_km, velocity = elements.satrec().sgp4_array(*julian(start_utc_s + elapsed_s))
    true_km = TrueOrbit(elements, start_utc_s, seed).position_teme_m(elapsed_s) / 1e3
    up, normal = unit(nominal_km), unit(np.cross(nominal_km, velocity))
    x, y, z = (np.sum(true_km * axis, axis=1) for axis in (up, np.cross(normal, up), normal))
    radius_km = np.linalg.norm(nominal_km, axis=1)
    return np.arctan2(y, x) * radius_km, z, np.linalg.norm(true_km, axis=1) - radius_km


@pytest.mark.parametrize("inclination_deg", [0.0, 97.4])
def test_the_errors_grow_with_the_age_from_the_epoch(inclination_deg):
    elements = replace(ELEMENTS, inclination_deg=inclination_deg)
    ages = np.array([-24.0, -3, 0, 1, 7, 24, 60])
    elapsed_s, start_utc_s = (ages + 30) * DAY_S, START_UTC_S - 30 * DAY_S
    errors = [errors_km(elements, seed, elapsed_s, start_utc_s) for seed in range(600)]
    along_km, across_km, _ = np.std(errors, axis=0)
    d = np.abs(ages)
    assert along_km == pytest.approx(1 + 0.5 * d + 0.15 * d**2, rel=0.12)
    assert across_km == pytest.approx(0.2 + 0.04 * d, rel=0.12)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_spacecraft_that_gains_flies_lower(seed):
    before, now, after = (
        np.mean(errors_km(ELEMENTS, seed, days * DAY_S + ONE_ORBIT_S), axis=1)
        for days in (59, 60, 61)
    )
    gain_km_s = (after[0] - before[0]) / (2 * DAY_S)
    assert now[2] == pytest.approx(-gain_km_s * ELEMENTS.period_s / (3 * np.pi), rel=0.03)


def test_the_error_across_is_a_tilt_of_the_plane():
    across_km = errors_km(ELEMENTS, 1, 20 * DAY_S + ONE_ORBIT_S)[1]
    harmonics = np.abs(np.fft.rfft(across_km))
    assert harmonics[1] > 30 * np.delete(harmonics, 1).max()


def test_a_true_orbit_is_followed_exactly_by_its_nearest_set():
    near = replace(ELEMENTS, epoch_utc_s=START_UTC_S + 9 * DAY_S, mean_motion_rev_day=15.0)
    far = replace(ELEMENTS, epoch_utc_s=START_UTC_S - 10 * DAY_S)
    rig = Rig(true_elements=(far, near), truth_step_s=500.0)
    rig.sim.advance(6000.0)
    expected_km = near.satrec().sgp4_array(*julian(rig.truth("utc_s")))[1]
    radii_km = np.linalg.norm([rig.truth("position_gcrs_km"), expected_km], axis=2)
    assert radii_km[0] == pytest.approx(radii_km[1], abs=2e-4)
