"""Single readings that cannot be true, and the order of the responses."""

import math
from itertools import pairwise

import pytest

from bus import messages as msg
from config.profile import RAD_S_PER_RPM
from config.profile_reader import load_profile
from onboard.health.responses import FALLBACKS, RESPONSES, fallback
from onboard.types import FaultReport, Severity, Symptom
from tests.support.health import HealthDesk
from tests.support.rounds import measurements_of

PROFILE = load_profile("lapan-a3")
TOP_RAD_S = PROFILE.wheels.max_speed_rpm * RAD_S_PER_RPM


def fix(q, exposure_time_s=100.0):
    fields = {"exposure_time_s": exposure_time_s, "q_gcrs_from_sensor": q}
    return msg.StarFix(device="star_tracker_1", time_s=100.0, **fields)


def wheel(speed_rad_s):
    return msg.WheelSpeed(device="wheel_y", time_s=0.0, speed_rad_s=speed_rad_s)


@pytest.mark.parametrize(
    ("message", "symptom"),
    [
        (wheel(-1.01 * TOP_RAD_S), Symptom.OUT_OF_LIMITS),
        (wheel(math.nan), Symptom.OUT_OF_LIMITS),
        (fix((1.0, 0.1, 0.0, 0.0)), Symptom.INVALID),
        (fix((1.0, 0.0, 0.0, 0.0), exposure_time_s=50.0), Symptom.STALE),
        (msg.SunCells(time_s=0.0, illumination=(0.5,)), Symptom.INVALID),
    ],
)
def test_an_impossible_reading_is_kept_out_and_named(message, symptom):
    measurements = measurements_of(PROFILE, message)
    assert [fault[:2] for fault in measurements.faults] == [(message.device, symptom)]
    assert not measurements.each(type(message))


def test_every_symptom_has_a_response_and_every_device_a_fallback():
    assert set(RESPONSES) == set(Symptom)
    assert set(map(fallback, PROFILE.devices)) == set(FALLBACKS.values())


@pytest.mark.parametrize(("device", "tried"), [("wheel_x", True), ("gyro_x", False)])
def test_asleep_only_a_wheel_that_was_inconsistent_is_tried_again(device, tried):
    desk = HealthDesk()
    desk.round(FaultReport(device, Symptom.INCONSISTENT, "a test", Severity.FAILED))
    assert (device in desk.round(wait_s=4000, mode="hibernation").usable) is tried


@pytest.mark.parametrize(
    ("culprit", "after_s", "tried"),
    [("coil_y", 10, True), ("coil_y", 400, False), ("gnss", 10, False)],
)
def test_a_device_is_tried_again_at_once_if_one_that_could_mislead_it_fails(
    culprit, after_s, tried
):
    desk = HealthDesk()
    desk.round(FaultReport("gyro_z", Symptom.INCONSISTENT, "a test", Severity.FAILED))
    desk.round(
        FaultReport(culprit, Symptom.INCONSISTENT, "a test", Severity.FAILED), wait_s=after_s
    )
    assert ("gyro_z" in desk.round().usable) is tried


def test_rare_bad_readings_are_forgiven_and_retries_grow_apart():
    desk, nonsense = HealthDesk(), FaultReport("gnss", Symptom.INVALID, "nonsense")
    for second in range(1000):
        desk.round(*[nonsense] * (second % 20 == 0))
    assert not desk.events

    for _ in range(5000):
        desk.round(nonsense)
    failures_s = [event.time_s for event in desk.events if event.event == "device_failed"]
    gaps_s = [b - a for a, b in pairwise(failures_s)]
    assert gaps_s == pytest.approx([600, 1200, 2400], abs=10)
    assert desk.status.failed == {"gnss"}
