"""Runs that last: their timing, storage and refusals, and pictures of the sky."""

import erfa
import numpy as np
import pytest

from bus.messages import CameraTrigger
from config.profile_reader import load_profile
from config.scenario import Fault
from tests.sim_bridge.rig import A3, DIWATA, altered, angle_deg, column, julian, sun_gcrs
from tests.sim_bridge.test_camera_and_power import PLACE, results, warm_rig

AGILE = load_profile("agile-tdi")


def run(rig, in_s, picture_id=1, **fields):
    tag_s = rig.sim.clock_s + in_s
    rig.send(CameraTrigger, picture_id=picture_id, trigger_time_s=tag_s, **PLACE, **fields)
    return tag_s


def test_a_run_answers_at_its_end_and_adds_one_row_at_its_middle():
    rig = warm_rig(truth_step_s=1000.0)
    tag_s = run(rig, 1.0, duration_s=7.3, pictures=4)
    assert rig.listen(8, "camera")[-1].unsaved == 0
    heard = rig.listen(2, "camera")
    (result,), (capture,), (image,) = results(heard), rig.captures, rig.images
    assert (result.failure, heard[-1].unsaved) == (None, 4)
    assert result.time_s - tag_s == pytest.approx(7.4, abs=0.04)
    assert image.end_utc_s - image.start_utc_s == pytest.approx(7.3, abs=1e-6)
    assert capture.utc_s - image.start_utc_s == pytest.approx(3.65, abs=1e-6)
    assert list(rig.truth("utc_s")[1:]) == [capture.utc_s]


def test_video_has_a_capture_for_each_second_and_one_image():
    rig = warm_rig(AGILE, truth_step_s=1000.0)
    run(rig, 1.0, duration_s=60.0, video=True)
    rig.listen(62)
    (image,), utc_s = rig.images, column(rig.captures, "utc_s")
    assert utc_s - image.start_utc_s == pytest.approx(np.arange(61), abs=1e-6)
    assert list(rig.truth("utc_s")[1:]) == list(utc_s)
    assert (image.mtf, len(image.footprint)) == (None, 4)


def test_runs_may_touch_but_not_overlap_and_need_room_for_every_picture():
    rig = warm_rig(altered(A3, camera={"storage_pictures": 10}))
    run(rig, 1.0, 1, duration_s=4.0, pictures=4)
    run(rig, 4.9, 2, duration_s=1.0)
    run(rig, 3.0, 3)
    run(rig, 5.0, 4, duration_s=2.0, pictures=4)
    run(rig, 8.0, 5, duration_s=2.0, pictures=3)
    run(rig, 11.0, 6, pictures=11)
    run(rig, 12.0, 7, pictures=2)
    overlap, full = "the run overlaps another", "storage is full"
    answers = [(result.picture_id, result.failure) for result in results(rig.listen(13))]
    assert answers[:3] == [(2, overlap), (3, overlap), (6, full)]
    assert answers[3:] == [(1, None), (4, None), (5, full), (7, None)]


@pytest.mark.parametrize("cause", ["power", "fault"])
def test_a_run_that_is_cut_short_leaves_nothing(cause):
    silence = Fault(at_h=68 / 3600, duration_h=1 / 3600, device="camera", kind="silent")
    rig = warm_rig(faults=(silence,) if cause == "fault" else ())
    run(rig, 1.0, duration_s=10.0)
    rig.listen(8)
    if cause == "power":
        rig.power()
        rig.power("camera")
    heard = rig.listen(8, "camera")
    assert (results(heard), rig.captures, rig.images, heard[-1].unsaved) == ([], [], [], 0)


@pytest.mark.parametrize(
    ("profile", "fields", "cause"),
    [
        (AGILE, {"tdi_stages": 24}, "8, 16, 32, 64 TDI stages, not 24"),
        (AGILE, {"tdi_stages": 8, "line_rate_hz": (9e3, 11001.0)}, "11001 Hz is outside 2000 to"),
        (A3, {"line_rate_hz": (470.0,)}, "470 Hz is outside"),
        (DIWATA, {"line_rate_hz": (470.0,)}, "no line rate"),
        (A3, {"video": True, "line_rate_hz": (526.3,)}, "video has no line rate"),
        (DIWATA, {"tdi_stages": 2}, "not 2"),
    ],
)
def test_a_readout_that_the_camera_lacks_is_refused(profile, fields, cause):
    rig = warm_rig(profile)
    run(rig, 1.0, **fields)
    assert cause in results(rig.sim.reports())[0].failure


def test_sky_pictures_are_judged_from_where_the_spacecraft_is():
    rig = warm_rig(truth_step_s=1000.0)
    below = -np.array(rig.rows[0].position_gcrs_km)
    run(rig, 1.0, 1, body="moon")
    run(rig, 2.0, 2, body="sun")
    for picture_id, direction in ((3, below), (4, -below)):
        ra_deg, dec_deg = np.degrees(erfa.c2s(direction)).tolist()
        run(rig, picture_id, picture_id, ra_deg=ra_deg % 360, dec_deg=dec_deg)
    rig.listen(5)
    assert (rig.captures, rig.images) == ([], [])

    utc_s, position_km = rig.truth("utc_s")[1:], rig.truth("position_gcrs_km")[1:]
    moon_km = erfa.moon98(*julian(utc_s[0] + 69.184))["p"] * erfa.DAU / 1e3
    expected = np.array([moon_km - position_km[0], sun_gcrs(utc_s[1]), below, -below])
    stated = erfa.s2c(*(np.radians(column(rig.sky_captures, n)) for n in ("ra_deg", "dec_deg")))
    assert (angle_deg(stated, expected) < [1e-4, 4e-3, 1e-9, 1e-9]).all()
    assert angle_deg(stated[0], moon_km) > 0.3
    in_body = rig.in_body(np.vstack([below, expected]))[1:]
    errors_deg = angle_deg(in_body, rig.sim.hidden.camera_boresight_body)
    assert column(rig.sky_captures, "error_deg") == pytest.approx(errors_deg, abs=4e-3)
    assert list(column(rig.sky_captures, "hidden_by_earth")[1:]) == [False, True, False]
