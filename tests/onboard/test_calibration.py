"""The camera on the Moon and one tracker against the other, flown in closed loop."""

import numpy as np
import pytest

from bus import messages as msg
from tests.support.calibrations import TRACKER_DEG, calibration_scenario, found_deg
from tests.support.flights import Flight
from tests.support.orbits import ELEMENTS, target_abeam

A2 = ELEMENTS["lapan-a2"]


def test_a_camera_that_misses_the_moon_is_calibrated_before_the_first_picture():
    early = target_abeam(A2, A2.epoch_utc_s + 150, 5, "early", not_after_utc_s=A2.epoch_utc_s + 300)
    late = target_abeam(A2, A2.epoch_utc_s + 480, -15, "late")
    plan = calibration_scenario("lapan-a2", 0, (0.12, -0.93), 8.5, targets=[early, late])
    ask = msg.GetParameters(time_s=0.0, command_id="ask")
    flown = Flight(plan, [(400, ask)])
    assert found_deg(flown) == pytest.approx((0.12, -0.93), abs=0.02)
    assert flown.sky_captures[0].error_deg > 0.8
    (capture,) = flown.captures
    assert capture.target == "late"
    assert capture.error_deg < 0.05
    parameters = flown.replies[-1].parameters
    assert parameters["camera_alignment_deg"] == found_deg(flown)
    assert np.allclose(parameters["tracker_alignment_deg"], TRACKER_DEG, atol=0.02)
    assert parameters["calibrate_camera"] is False


def test_a_telecommand_calibrates_the_trackers_alone():
    plan = calibration_scenario("lapan-a2", 0, (0.0, 0.01), 3, calibrate=False)
    ask = msg.SetParameters(time_s=0.0, command_id="ask", values={"calibrate_trackers": True})
    flown = Flight(plan, [(40, ask)])
    (event,) = flown.named("tracker_calibrated")
    assert event.details["z_deg"] == pytest.approx(0.3, abs=0.02)
    assert not flown.sky_captures
    assert flown.mode[-1] == "nadir"


def test_at_new_moon_the_calibration_is_put_off_and_pictures_go_on():
    start_utc_s = A2.epoch_utc_s + 20.5 * 86400
    target = target_abeam(A2, start_utc_s + 280, 5)
    flown = Flight(calibration_scenario("lapan-a2", 20.5, (0.0, 0.01), 5, targets=[target]))
    (event,) = flown.named("calibration_put_off")
    assert "from the Sun" in event.reason
    assert len(flown.captures) == 1
