"""Requests that arrive during a run go up at a contact, whoever flies."""

import csv
import json

import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from config.errors import InputError
from config.profile import Station
from config.scenario import TruthOverrides
from config.target_reader import read_targets
from config.times import parse_utc
from ground.compare.flights import fly_contender
from ground.compare.summary import AUTONOMY
from ground.flying.flights import fly
from ground.flying.ground_segment import lockstep_sender
from ground.plans.preview import preview
from ground.uplinks import find_uplinks
from ground.upload import note_request_times
from tests.support.flights import scenario
from tests.support.orbits import ELEMENTS, random_pass, target_abeam

A3 = ELEMENTS["lapan-a3"]
START_UTC_S = random_pass(A3, np.random.default_rng(11))[1][0] - 260


def request(name, requested_s, abeam_s):
    times = {"requested_at_utc_s": START_UTC_S + requested_s}
    return target_abeam(A3, START_UTC_S + abeam_s, 5, name, **times)


def with_contacts(minutes, targets, *overhead_s):
    """Each contact lasts some 130 s, so its upload goes just before the station is overhead."""
    plan = scenario("lapan-a3", minutes, start=START_UTC_S, targets=targets, state="nadir")
    below = (target_abeam(A3, START_UTC_S + at_s, 0) for at_s in overhead_s)
    stations = tuple(
        Station(name=f"s{n}", lat_deg=place.lat_deg, lon_deg=place.lon_deg, mask_deg=45)
        for n, place in enumerate(below)
    )
    return replace(plan, profile=replace(plan.profile, stations=stations))


MIXED = with_contacts(
    6,
    [
        request("In time", 10, 260),
        request("Passed before the contact", 10, 85),
        request("After the contact", 120, 330),
        request("After the end", 400, 330),
    ],
    100,
)


def check_reasons(reasons):
    assert "the next upload at a contact is at" in reasons["Passed before the contact"]
    assert "no upload at a contact follows" in reasons["After the contact"]
    assert "Z, after the scenario ends" in reasons["After the end"]


def test_a_run_takes_only_what_went_up_in_time_and_counts_the_upload(tmp_path):
    assert [picture.target for picture in fly(MIXED, tmp_path).pictures] == ["In time"]
    with (tmp_path / "outcomes.csv").open() as file:
        reasons = {row["target"]: row["reason"] for row in csv.DictReader(file)}
    check_reasons(reasons)
    assert reasons["In time"] == ""
    assert reasons["After the contact"].endswith("it was never uploaded")
    assert json.loads((tmp_path / "summary.json").read_text())["ground_commands"] == 1


def test_the_plan_uses_no_pass_before_the_upload():
    plan = preview(MIXED)
    assert [planned.request.name for planned in plan.observations] == ["In time"]
    check_reasons({each.request.name: each.reason for each in plan.rejected})
    known = [replace(target, requested_at_utc_s=START_UTC_S) for target in MIXED.targets]
    assert len(preview(replace(MIXED, targets=tuple(known))).observations) > 1


def test_the_delay_counts_from_the_arrival():
    figures = fly_contender(replace(MIXED, duration_s=290.0), AUTONOMY)
    assert figures.delays_s == {"In time": pytest.approx(250, abs=1)}
    assert figures.storage_pictures == 1


def test_a_contact_goes_by_true_time_whatever_the_clock_reads(tmp_path):
    early = replace(MIXED, duration_s=170.0, truth=TruthOverrides(clock_error_s=-500))
    fly(early, tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["ground_commands"] == 1


def sent_by(plan, kind, answered=True):
    """The sender, and each command of a kind with its seconds from the start."""
    sender, sent = lockstep_sender(plan, print), []
    for at_s in range(0, int(plan.duration_s), 5):
        sender.wait_until(START_UTC_S + at_s)
        for command in sender.due(START_UTC_S + at_s):
            sent += [(at_s, command)] * isinstance(command, kind)
            if answered:
                reply = {"command_id": command.command_id, "accepted": True, "reason": ""}
                sender.hear(msg.Reply(time_s=0.0, **reply))
    return sender, sent


@pytest.mark.parametrize(("answered", "uploads"), [(True, 1), (False, 2)])
def test_an_upload_with_no_answer_is_repeated_at_the_next_contact(answered, uploads):
    plan = with_contacts(10, [request("Late", 10, 550)], 100, 400)
    sender, sent = sent_by(plan, msg.AddTargets, answered)
    due_s = [uplink.utc_s - START_UTC_S for uplink in find_uplinks(plan)]
    assert [at_s for at_s, _ in sent] == pytest.approx(due_s[:uploads], abs=5)
    assert len({command.command_id for _, command in sent}) == 1
    assert sender.later_commands == uploads


@pytest.mark.parametrize(("requested_s", "booked_s"), [(0, [0]), (10, [95]), (120, [])])
def test_the_operator_books_a_request_only_at_a_contact_after_it(requested_s, booked_s):
    plan = with_contacts(18, [request("Late", requested_s, 1000)], 100)
    if not requested_s:
        plan = replace(plan, profile=replace(plan.profile, stations=()))
    _, sent = sent_by(replace(plan, policy="operator"), msg.TakePicture)
    assert [at_s for at_s, _ in sent] == pytest.approx(booked_s, abs=10)


def test_the_column_is_read_and_a_sender_says_that_it_does_not_wait(tmp_path):
    path, notices = tmp_path / "targets.csv", []
    path.write_text("name,lat,lon,Requested at\nA,1,2,2020-04-23 06:30\nB,1,3,\n")
    targets = read_targets(path, notices.append)
    assert [t.requested_at_utc_s for t in targets] == [parse_utc("2020-04-23T06:30Z"), None]
    note_request_times(targets, notices.append)
    assert [notice.partition(",")[0] for notice in notices] == ["requested_at is ignored"]
    path.write_text("name,lat,lon,requested_at\nA,1,2,soon\n")
    with pytest.raises(InputError, match="requested_at"):
        read_targets(path, notices.append)
