"""Contacts, against the elevation at every second."""

import numpy as np
import pytest

from config.profile import Station
from gnc.environment.access import GroundTrack
from gnc.environment.contacts import Contact, find_contacts, join_contacts
from gnc.environment.frames import place_itrs_m, units
from gnc.environment.orbit import Orbit
from tests.support.orbits import ELEMENTS

ORBIT = Orbit(ELEMENTS["lapan-a3"])
START_UTC_S = ORBIT.elements.epoch_utc_s
DAY = GroundTrack(ORBIT, START_UTC_S, START_UTC_S + 86400)


def station(lat_deg=-6.5, lon_deg=106.7, mask_deg=5.0):
    return Station(name="here", lat_deg=lat_deg, lon_deg=lon_deg, mask_deg=mask_deg)


@pytest.mark.parametrize("lat_deg, lon_deg", [(-6.5, 106.7), (78.2, 15.4), (-90, 0), (40, 180)])
def test_contacts_match_a_search_of_every_second(lat_deg, lon_deg):
    utc_s = START_UTC_S + np.arange(86400.0)
    track = ORBIT.track(utc_s)
    place_m = place_itrs_m(lat_deg, lon_deg, 0)
    zenith = units(place_itrs_m(lat_deg, lon_deg, 1000) - place_m)
    elevation_rad = np.arcsin(units(track.itrs(track.position_gcrs_m) - place_m) @ zenith)
    seen = np.pad(elevation_rad > np.radians(5), 1)
    edges = np.flatnonzero(np.diff(seen)).reshape(-1, 2)

    contacts = find_contacts(DAY, station(lat_deg, lon_deg))
    assert len(contacts) == len(edges) > 1
    for contact, (rise, fall) in zip(contacts, edges, strict=True):
        assert contact.start_utc_s - START_UTC_S == pytest.approx(rise - 0.5, abs=0.55)
        assert contact.end_utc_s - START_UTC_S == pytest.approx(fall - 0.5, abs=0.55)
        assert contact.max_elevation_rad == pytest.approx(elevation_rad[rise:fall].max(), abs=1e-3)


def test_a_contact_of_a_few_seconds_is_found():
    highest_rad = max(c.max_elevation_rad for c in find_contacts(DAY, station()))
    (brief,) = find_contacts(DAY, station(mask_deg=np.degrees(highest_rad) - 0.01))
    assert 0 < brief.end_utc_s - brief.start_utc_s < 15


@pytest.mark.parametrize("after_rise_s, before_set_s", [(20, 20), (20, 200), (200, 20)])
def test_a_contact_under_way_is_cut_at_the_ends_of_the_span(after_rise_s, before_set_s):
    whole = max(find_contacts(DAY, station()), key=lambda c: c.max_elevation_rad)
    span_utc_s = whole.start_utc_s + after_rise_s, whole.end_utc_s - before_set_s
    (cut,) = find_contacts(GroundTrack(ORBIT, *span_utc_s), station())
    assert (cut.start_utc_s, cut.end_utc_s) == span_utc_s


def test_a_station_out_of_reach_has_no_contact():
    track = GroundTrack(Orbit(ELEMENTS["lapan-a2"]), START_UTC_S, START_UTC_S + 86400)
    assert find_contacts(track, station(lat_deg=60)) == []


def test_contacts_that_touch_become_one():
    contacts = [Contact("b", 5, 9, 0.3), Contact("a", 0, 5, 0.1), Contact("c", 10, 11, 0.2)]
    assert join_contacts(contacts) == [Contact("a", 0, 9, 0.3), Contact("c", 10, 11, 0.2)]
