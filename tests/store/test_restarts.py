"""Flights in which the computer is reset, the camera's answer is lost, or the disk is full."""

import json

import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from config.scenario import Fault
from onboard.store.database import Database
from tests.support.desks import FillingStore, command
from tests.support.flights import Flight, scenario
from tests.support.orbits import ELEMENTS, random_pass, target_abeam
from tests.support.wraps import Meddler

A3 = ELEMENTS["lapan-a3"]
PASS_UTC_S = random_pass(A3, np.random.default_rng(11))[1][0]
PICTURE_S = 90.0


def reset(at_s, down_s=None):
    return Fault(
        at_h=at_s / 3600, duration_h=down_s and down_s / 3600, device="computer", kind="reset"
    )


def fly(*faults, after_s=24, wishes=None, **options):
    """One picture. `flight.waiting` is what is left of its target at the end."""
    target = target_abeam(A3, PASS_UTC_S, 5, "place", **(wishes or {}))
    minutes = (PICTURE_S + after_s) / 60
    start = PASS_UTC_S - PICTURE_S
    plan = scenario("lapan-a3", minutes, start=start, targets=[target], state="nadir")
    listing = (60 * minutes - 3, command(msg.ListTargets))
    flight = Flight(replace(plan, faults=faults), [listing], **options)
    flight.waiting = flight.replies[-1].targets
    return flight


def saved(flight):
    return sum(event.details["pictures"] for event in flight.named("pictures_saved"))


@pytest.mark.parametrize(
    ("fault", "evidence"),
    [
        (reset(PICTURE_S - 40), "confirmed"),
        (reset(PICTURE_S - 0.6), "confirmed"),
        (reset(PICTURE_S - 0.6, 8), "answer was lost"),
        (reset(PICTURE_S + 0.4), "confirmed"),
    ],
    ids=["before", "after the trigger", "down for the answer", "before the save"],
)
def test_a_picture_is_taken_once_and_saved_wherever_a_reset_falls(fault, evidence):
    flight = fly(fault)
    (taken,), (_,) = flight.named("picture_taken"), flight.named("restarted")
    assert evidence in taken.reason and not flight.named("picture_displaced")
    assert (len(flight.captures), saved(flight), flight.waiting) == (1, 1, ())
    assert flight.pitch_rpm.min() > 0.8 * flight.pitch_rpm[0]


def test_a_picture_that_falls_in_an_outage_is_reported_and_still_wanted():
    flight = fly(reset(10, PICTURE_S - 5))
    assert [event.details["target"] for event in flight.named("picture_displaced")] == ["place"]
    assert not flight.captures and flight.waiting


def test_a_count_goes_on_from_where_it_was_and_the_pass_is_not_used_again():
    store = Database.in_memory()
    flight = fly(reset(PICTURE_S + 5), wishes={"count": 3}, store=store)
    assert (len(flight.captures), flight.waiting[0].remaining) == (1, 2)
    assert [json.loads(value)["target"] for value in store.load()["captures"].values()] == ["place"]


def test_a_trigger_that_was_stored_and_never_sent_is_reported_and_left_for_a_later_pass():
    lose = Meddler(outgoing=lambda m: None if isinstance(m, msg.CameraTrigger) else m)
    flight = fly(reset(PICTURE_S - 0.6), wrap=lose.around)
    assert len(flight.named("picture_unconfirmed")) == len(flight.named("camera_triggered")) == 1
    assert not flight.captures and flight.waiting[0].remaining == 1


def test_a_camera_that_never_answers_is_timed_out_and_the_picture_is_planned_again():
    flight = fly(
        Fault(at_h=(PICTURE_S - 0.6) / 3600, duration_h=0.002, device="camera", kind="silent")
    )
    assert [event.reason for event in flight.named("picture_missed")] == [
        "the camera did not answer"
    ]
    assert flight.named("planned")[-1].reason == "place was missed"
    assert not flight.captures and flight.waiting[0].remaining == 1


def test_a_picture_whose_answer_is_lost_is_not_taken_again():
    at_h = (PICTURE_S - 0.6) / 3600
    flight = fly(Fault(at_h=at_h, duration_h=8 / 3600, device="bus", kind="silent"))
    assert (len(flight.captures), saved(flight), flight.waiting) == (1, 1, ())


def test_with_a_full_disk_it_flies_on_and_fires_no_trigger_that_it_cannot_store():
    store = FillingStore()

    def fill(message):
        store.full |= isinstance(message, msg.Event) and message.event == "planned"
        return message

    flight = fly(store=store, wrap=Meddler(outgoing=fill).around)
    assert "disk is full" in flight.named("picture_missed")[0].reason
    assert not flight.captures and flight.waiting and flight.modes[-1] == "nadir"


@pytest.mark.parametrize("state", ["dual_spin", "nadir"])
def test_a_bias_wheel_keeps_turning_even_if_the_first_round_is_only_half_heard(state):
    flight = {"idle_mode": "hibernation", "hibernation": "dual_spin"} if state != "nadir" else {}
    plan = replace(scenario("lapan-a3", 2.5, state=state, flight=flight), faults=(reset(70, 15),))
    unheard = []

    def miss_the_first(message):
        late = message.time_s > plan.start_utc_s + 85
        if late and message.device == "wheel_y" and not unheard:
            return unheard.append(message)
        return message

    flown = Flight(plan, wrap=Meddler(incoming=miss_the_first).around)
    assert unheard and flown.named("restarted")
    assert flown.pitch_rpm.min() > 0.8 * flown.pitch_rpm[0]
    assert not any(70.1 < event.time_s - plan.start_utc_s < 84.9 for event in flown.events)


def test_a_forced_mode_and_a_switch_are_flown_again():
    plan = replace(scenario("diwata-2", 0.7, state="nadir"), faults=(reset(0, 5), reset(20)))
    commands = [
        (10, command(msg.ForceMode, mode="gassas")),
        (10, command(msg.SwitchDevice, name="camera", state="on")),
    ]
    watch = Meddler()
    Flight(plan, commands, wrap=watch.around)
    status = [message for message in watch.sent if isinstance(message, msg.Status)][-1]
    assert (status.mode, status.autonomy, "camera" in status.powered) == ("gassas", "forced", True)
