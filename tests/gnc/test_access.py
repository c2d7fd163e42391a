"""The vectorised access search, against places put under the camera one at a time."""

import numpy as np
import pytest
from msgspec.structs import replace

from gnc.environment.access import GroundTrack, refine_abeam
from gnc.environment.frames import place_itrs_m
from gnc.environment.orbit import Orbit
from gnc.maths.vectors import vec
from tests.support.orbits import ELEMENTS, sun_elevation_deg, target_abeam

ORBITS = ELEMENTS | {
    "eccentric": replace(ELEMENTS["diwata-2"], eccentricity=0.09, mean_motion_rev_day=13.0),
    "low": replace(ELEMENTS["lapan-a3"], inclination_deg=51.6, mean_motion_rev_day=15.9),
}


def places_m(targets):
    return place_itrs_m([t.lat_deg for t in targets], [t.lon_deg for t in targets], 0.0)


@pytest.mark.parametrize("name", ORBITS)
def test_every_place_under_the_camera_is_found_once_at_its_time_and_roll(name):
    elements, rng = ORBITS[name], np.random.default_rng(1)
    start_utc_s = elements.epoch_utc_s
    times_utc_s = start_utc_s + np.sort([0.5, 86399.5, *rng.uniform(0, 86400, 60)])
    rolls_deg = rng.uniform(-40, 40, len(times_utc_s))
    targets = [target_abeam(elements, *wish) for wish in zip(times_utc_s, rolls_deg, strict=True)]
    track = GroundTrack(Orbit(elements), start_utc_s, start_utc_s + 86400)
    found = track.opportunities(places_m(targets))

    meant = np.abs(found.utc_s - times_utc_s[found.place]) < 600
    assert found.place[meant].tolist() == list(range(len(targets)))
    assert found.utc_s[meant] == pytest.approx(times_utc_s, abs=0.01)
    assert np.degrees(found.roll_rad[meant]) == pytest.approx(rolls_deg, abs=0.005)


def test_the_sun_elevation_is_that_at_the_place():
    elements = ELEMENTS["lapan-a3"]
    for utc_s in elements.epoch_utc_s + np.arange(0, 6000, 750):
        track = GroundTrack(Orbit(elements), utc_s - 1, utc_s + 1)
        found = track.opportunities(places_m([target_abeam(elements, utc_s, 0)]))
        (sun_deg,) = np.degrees(found.sun_elevation_rad)
        assert sun_deg == pytest.approx(sun_elevation_deg(elements, utc_s), abs=0.25)


@pytest.mark.parametrize("lat_deg, lon_deg", [(90, 0), (-90, 77), (80, 180), (80, -180)])
def test_a_pole_and_the_date_line_are_found_like_any_place(lat_deg, lon_deg):
    orbit = Orbit(ELEMENTS["lapan-a3"])
    start_utc_s = orbit.elements.epoch_utc_s
    place_m = place_itrs_m([lat_deg], [lon_deg], 0.0)
    found = GroundTrack(orbit, start_utc_s, start_utc_s + 86400).opportunities(place_m)
    assert len(found.utc_s) in (15, 16)
    for utc_s, roll_rad in zip(found.utc_s, found.roll_rad, strict=True):
        exact = refine_abeam(orbit, vec(place_m[0]), utc_s + 5)
        assert exact.utc_s == pytest.approx(utc_s, abs=0.01)
        assert exact.roll_rad == pytest.approx(roll_rad, abs=1e-4)
