"""The camera, the picture store, the panels and the battery."""

import math

import erfa
import numpy as np
import pytest
from msgspec.structs import replace

from bus.messages import CameraSave, CameraTrigger, CaptureResult
from config.profile import Station
from config.scenario import Initial, TruthOverrides
from tests.sim_bridge.rig import (
    A3,
    Rig,
    altered,
    angle_deg,
    column,
    itrs_from_gcrs,
    sun_gcrs,
    unit,
)

PLACE = {"target": "port", "lat_deg": -4.0, "lon_deg": 143.0, "alt_m": 800.0}


def warm_rig(profile=A3, **fields):
    rig = Rig(profile, **fields)
    rig.power("camera", "wheel_y")
    rig.listen(profile.camera.warm_up_s)
    return rig


def trigger(rig, in_s, picture_id=1):
    rig.send(CameraTrigger, picture_id=picture_id, trigger_time_s=rig.sim.clock_s + in_s, **PLACE)


def results(messages):
    return [message for message in messages if isinstance(message, CaptureResult)]


def test_a_picture_is_exposed_at_its_time_tag_and_judged_by_the_true_boresight():
    rig = warm_rig(truth=TruthOverrides(camera_misalignment_deg=(0.12, -0.93)))
    boresight = rig.sim.hidden.camera_boresight_body
    assert np.degrees(boresight[:2]) == pytest.approx([-0.93, -0.12], abs=1e-3)
    tag_s = rig.sim.clock_s + 2.4
    trigger(rig, 2.4)
    (result,), (capture,) = results(rig.listen(5)), rig.captures
    assert result.failure is None
    assert 1e-5 < abs(result.time_s - tag_s - 0.1) < 0.04

    index = list(rig.truth("utc_s")).index(capture.utc_s)
    place_m = erfa.gd2gc(1, math.radians(143.0), math.radians(-4.0), 800.0)
    sight_km = place_m @ itrs_from_gcrs(capture.utc_s) / 1e3 - rig.rows[index].position_gcrs_km
    assert capture.error_deg == pytest.approx(angle_deg(rig.in_body(sight_km)[index], boresight))


def test_a_trigger_that_cannot_work_is_refused_at_once():
    rig = Rig(altered(A3, camera={"storage_pictures": 1}))
    rig.power("camera")

    def refusal(in_s):
        trigger(rig, in_s)
        assert rig.sim.next_report_in_s == 0
        return results(rig.sim.reports())[0].failure

    assert not rig.listen(59, "camera")[-1].warm
    assert "not warm" in refusal(5.0)
    assert rig.listen(1, "camera")[-1].warm
    assert "past" in refusal(-0.01)
    trigger(rig, 0.2, picture_id=2)
    trigger(rig, 0.4, picture_id=3)
    assert list(column(results(rig.listen(1)), "failure")) == [None, "storage is full"]
    assert "full" in refusal(5.0)
    assert len(rig.captures) == 1


def test_a_trigger_replaces_the_pending_one_of_its_id():
    rig = warm_rig()
    trigger(rig, 1.0)
    trigger(rig, 3.0)
    assert not results(rig.listen(2.5))
    assert len(results(rig.listen(2.5))) == len(rig.captures) == 1


def test_only_saved_pictures_outlive_the_power():
    rig = warm_rig()
    trigger(rig, 0.0)
    rig.listen(1)
    rig.send(CameraSave)
    trigger(rig, 1.0, picture_id=2)
    trigger(rig, 15.0, picture_id=3)
    *_, camera, power = rig.listen(9)
    assert (camera.unsaved, power.stored_pictures) == (2, 0)
    *_, camera, power = rig.listen(1)
    assert (camera.unsaved, power.stored_pictures) == (1, 1)
    rig.send(CameraSave)
    rig.power()
    rig.power("camera")
    *_, camera, power = rig.listen(20)
    assert (camera.warm, camera.unsaved, power.stored_pictures) == (False, 0, 1)
    assert len(rig.captures) == 2


def test_exposures_on_top_of_a_row_share_it():
    probe = warm_rig()
    trigger(probe, 1.0)
    probe.listen(2)
    rig = warm_rig(truth_step_s=probe.captures[0].utc_s - probe.rows[0].utc_s + 4e-7)
    trigger(rig, 1.0)
    trigger(rig, 1.0, picture_id=2)
    rig.listen(2)
    assert len(rig.rows) == 2
    assert list(column(rig.captures, "utc_s")) == [rig.rows[1].utc_s] * 2


def test_a_contact_empties_the_store_and_costs_power():
    probe = Rig(truth_step_s=1.0)
    probe.sim.advance(1000.0)
    track_m = erfa.rxp(itrs_from_gcrs(probe.truth("utc_s")), probe.truth("position_gcrs_km") * 1e3)
    lon, lat, _ = erfa.gc2gd(1, track_m[600])
    sight_m = track_m - erfa.gd2gc(1, lon, lat, 0.0)
    rise_s = np.argmax(angle_deg(sight_m, erfa.s2c(lon, lat)) < 85)
    station = Station(name="below", lat_deg=math.degrees(lat), lon_deg=math.degrees(lon))

    flights = []
    for stations in ((station,), ()):
        profile = replace(altered(A3, power={"charge_efficiency": 1}), stations=stations)
        rig = warm_rig(profile, initial=Initial(state="nadir", battery_percent=50))
        for picture_id in range(3):
            trigger(rig, 0.1 * picture_id, picture_id)
        rig.listen(1)
        rig.send(CameraSave)
        flights.append(rig.listen(939, "power"))
    sent_s = 63 + np.flatnonzero(np.diff(column(flights[0], "stored_pictures")) < 0)
    assert sent_s == pytest.approx(rise_s + np.array([12, 24, 36]), abs=1)
    assert flights[1][-1].stored_pictures == 3
    spent_percent = flights[1][-1].battery_percent - flights[0][-1].battery_percent
    assert spent_percent == pytest.approx(12.7 * 36 / (150 * 36))


def test_the_battery_follows_panels_eclipse_and_loads():
    rig = Rig(initial=Initial(state="nadir", battery_percent=50), truth_step_s=2.0)
    rig.power(*A3.devices)
    rig.sim.advance(5700.0)
    adcs_w = 3 * 0.75 + 3 * 0.57 + 2 * 2.24 + 0.3 + 0.5 + 1.0
    assert rig.truth("adcs_power_w")[1:] == pytest.approx(adcs_w)
    position_km, sun = rig.truth("position_gcrs_km"), sun_gcrs(rig.rows[1400].utc_s)
    lit = (position_km @ sun > 0) | (np.linalg.norm(np.cross(position_km, sun), axis=1) > 6378)
    normals = unit(column(A3.power.panels, "normal"))
    surplus_w = lit * 32 * np.maximum(rig.in_body(sun) @ normals.T, 0).sum(axis=1) - 20 - adcs_w
    stored_j = 2.0 * np.where(surplus_w > 0, 0.9 * surplus_w, surplus_w).cumsum()
    assert 0.5 < lit.mean() < 0.8
    assert rig.truth("battery_percent") == pytest.approx(50 + stored_j / (150 * 36), abs=0.05)


def test_an_empty_battery_switches_everything_off():
    profile = altered(A3, power={"base_load_w": 500})
    rig = Rig(profile, Initial(state="nadir", battery_percent=1))
    assert rig.listen(5, "power")[-1].powered == ("wheel_y",)
    rig.listen(15)
    rig.power("gnss")
    (housekeeping,) = rig.listen(1)
    assert (housekeeping.powered, housekeeping.battery_percent) == ((), 0)
