"""Commissioning, and what a spacecraft does when it is not as its profile says."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from bus.messages import SetParameters
from config import measured as names
from config.measured import Measurement
from config.profile_reader import load_profile
from config.scenario import Fault
from onboard.calibration.passes import combined
from onboard.store import records
from onboard.store.database import Database
from tests.support.faults import blamed, with_faults
from tests.support.first_day import doubted, with_truth
from tests.support.flights import Flight, imaging_scenario, scenario
from tests.support.wirings import WiredFlight, wired_scenario

TRUTH = {
    "inertia_scale": 1.2,
    "gyro_misalignment_deg": (0.5, 0.0, -0.2),
    "magnetometer_scale": (1.1, 0.95, 1.0),
    "magnetometer_bias_t": (5e-6, 0.0, -3e-6),
    "camera_misalignment_deg": (0.4, -0.3),
}


@pytest.fixture(scope="module")
def commissioned():
    plan = wired_scenario("init", "", 4, lead_minutes=45, flight={"commission": True}, truth=TRUTH)
    plan = with_faults(plan, Fault(at_h=0.3, device="computer", kind="reset"))
    return WiredFlight(replace(plan, truth_step_s=30.0), lambda flight: flight.captures)


def test_it_goes_on_after_a_restart_and_repeats_no_step(commissioned):
    events = [e for e in commissioned.events if e.event in ("commissioning_step", "restarted")]
    steps = [event.details.get("step", "restart") for event in events]
    assert 2 < steps.index("restart") < 5
    steps.remove("restart")
    assert steps == ["wiring", "trackers", "turns 1", "turns 2", "turns 3", "camera"]


def test_the_measured_values_are_the_true_ones_within_their_sigmas(commissioned):
    (event,) = commissioned.named("commissioned")
    truth = {
        "gyro_y_axis_z": math.radians(0.5),
        "gyro_x_axis_y": math.radians(-0.2),
        "magnetometer_matrix_xx": 1 / 1.1,
        "magnetometer_bias_x_t": 5e-6,
        "magnetometer_bias_z_t": -3e-6,
        "inertia_yy_kg_m2": commissioned.inertia_kg_m2[1][1],
    }
    stated = names.stated_values(commissioned.scenario.profile)
    for name, true in truth.items():
        sigma = event.details[f"{name}_sigma"]
        assert event.details[name] == pytest.approx(true, abs=5 * sigma), name
        assert sigma < abs(true - stated[name]) / 10, name


def test_the_next_picture_is_good_and_nothing_is_blamed_or_doubted(commissioned):
    assert commissioned.errors_deg == [pytest.approx(0, abs=0.05)]
    assert not blamed(commissioned) and not doubted(commissioned)


def test_it_waits_for_the_battery():
    plan = scenario("diwata-2", 3, flight={"commission": True}, battery_percent=45)
    flight = Flight(plan)
    (event,) = flight.named("commissioning_put_off")
    assert "the battery is at 45%" in event.reason
    assert not flight.named("commissioning_step")


def test_once_it_is_called_off_a_sound_spacecraft_takes_its_picture():
    plan = imaging_scenario("diwata-2", 2, count=1, flight={"commission": True})
    stop = SetParameters(time_s=0.0, command_id="stop", values={"commission": False})
    flight = Flight(plan, [(30, stop)])
    assert flight.named("commissioning_stopped")
    assert flight.errors_deg == [pytest.approx(0, abs=0.1)]


def progress_store(plan, steps, measured):
    """As commissioning leaves it, with the camera still in doubt unless that step is done."""
    store, done = Database.in_memory(), "camera" in steps
    progress = records.StoredCommissioning(doubts_before=frozenset(), steps_done=steps, passes=[{}])
    store.save(
        {
            records.SPACECRAFT: records.encode(plan.profile.name),
            records.MEASURED: records.encode(measured),
            records.DOUBTS: records.encode([] if done else ["camera"]),
            records.COMMISSIONING: None if done else records.encode(progress),
        }
    )
    return store


def test_called_off_after_its_turns_it_does_not_vouch_for_the_camera():
    plan = imaging_scenario("diwata-2", 2, count=1)
    flight = Flight(plan, store=progress_store(plan, ["wiring", "trackers", "turns 1"], {}))
    assert flight.named("commissioning_stopped") and flight.named("picture_withheld")
    assert not flight.captures


def test_a_tracker_that_was_out_is_measured_against_the_one_that_was_not():
    plan = scenario("lapan-a3", 8, state="nadir")
    plan = with_truth(plan, tracker_misalignment_deg=((0.2, 0.0, 0.0), (0.0, 0.0, 0.0)))
    second = dict.fromkeys(names.tracker_names("star_tracker_2"), Measurement(0.0, 0.005))
    flight = Flight(plan, store=progress_store(plan, ["camera"], second))
    (event,) = flight.named("tracker_calibrated")
    assert event.details["device"] == "star_tracker_1"
    assert abs(event.details["x_deg"]) == pytest.approx(0.2, abs=0.02)


def test_as_built_it_withholds_its_picture_also_after_a_restart():
    plan = with_truth(imaging_scenario("diwata-2", 3, count=1), world="as_built")
    flight = Flight(with_faults(plan, Fault(at_h=0.175, device="computer", kind="reset")))
    (refuted,), (restarted,) = flight.named("profile_refuted"), flight.named("restarted")
    assert refuted.utc_s < restarted.utc_s
    assert "cannot vouch" in refuted.reason
    assert "cannot vouch" in flight.named("picture_withheld")[-1].reason
    assert not flight.captures and not blamed(flight)


@pytest.mark.parametrize(
    ("part", "keys"),
    [
        ("gyro_axes", ["gyro_misalignment_deg"]),
        ("magnetometer", ["magnetometer_scale", "magnetometer_bias_t"]),
    ],
)
def test_one_part_that_is_off_is_named_and_costs_no_picture(part, keys):
    plan = imaging_scenario("diwata-2", 2, count=1)
    flight = Flight(with_truth(plan, **{key: TRUTH[key] for key in keys}))
    assert doubted(flight) == {part} and not blamed(flight)
    assert flight.errors_deg == [pytest.approx(0, abs=0.06)]


def test_noise_in_a_long_hold_raises_no_doubt():
    flight = Flight(wired_scenario("init", "", 3, lead_minutes=60, orbits=0.3, state="separation"))
    assert flight.modes[-1] == "nadir" and not doubted(flight)


def test_a_learnt_dipole_is_trimmed_from_the_first_minute_after_a_restart():
    plan = with_truth(scenario("lapan-a3", 45, state="nadir"), dipole_scale=2.0)
    Flight(plan, store=(store := Database.in_memory()))
    later = replace(plan, start_utc_s=plan.start_utc_s + plan.duration_s, duration_s=240.0)
    remembering, fresh = Flight(later, store=store), Flight(later)
    assert remembering.bias_error_deg.max() < fresh.bias_error_deg.max() / 2


def biases(*rows_deg_h):
    return [
        {name: Measurement(deg_h, 0.01) for name, deg_h in zip(names.GYRO_BIAS, row, strict=True)}
        for row in rows_deg_h
    ]


def test_a_bias_that_stays_is_told_from_one_that_is_new_at_each_switch_on():
    passes = biases((20.3, 0.6, -0.4), (19.5, -0.5, 0.5), (20.2, 0.2, 0.1))
    measured = combined(passes, load_profile("diwata-2"))
    assert [measured[name].value for name in names.GYRO_BIAS] == pytest.approx([20, 0, 0])
    assert measured[names.TURN_ON_BIAS].value == pytest.approx(0.5, abs=0.1)


def test_passes_that_disagree_widen_the_sigma_and_the_first_is_left_out():
    passes = [{"inertia_xx_kg_m2": Measurement(value, 1e-3)} for value in (3.0, 2.0, 2.2)]
    measured = combined(passes, load_profile("diwata-2"))["inertia_xx_kg_m2"]
    assert np.array(measured) == pytest.approx([2.1, 0.1])
