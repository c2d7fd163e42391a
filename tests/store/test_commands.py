"""Telecommands through a restart, a full disk and a clock that is set."""

import pytest
from msgspec.structs import replace

from bus import messages as msg
from ground.upload import elements_command
from onboard.commands import command_queue
from tests.support.desks import NOW_UTC_S, PROFILE, Desk, FillingStore, add, command
from tests.support.orbits import ELEMENTS

ORBIT = elements_command(ELEMENTS["lapan-a3"], "orbit")


@pytest.fixture
def store():
    return FillingStore()


def test_all_that_was_acknowledged_is_there_after_a_restart(store):
    desk = Desk(store)
    for each in (
        ORBIT,
        add("b", "gone", "a", count=3),
        add("b"),
        command(msg.CancelTargets, names=("gone",)),
        command(msg.SetParameters, values={"camera_alignment_deg": (0.1, -0.2)}),
        command(msg.ForceMode, mode="nadir", roll_deg=5.0),
    ):
        assert desk.ask(each).accepted
    again = Desk(store)
    assert again.targets == [("b", 3), ("a", 3), ("b (2)", 1)]
    assert again.parameters == desk.parameters != Desk(None).parameters
    assert (again.status.has_orbit, again.status.autonomy) == (True, "forced")
    again.step(command(msg.ResumeAutonomy), command(msg.CancelTargets, all=True))
    last = Desk(store)
    assert (last.targets, last.status.autonomy) == ([], "on")


def test_a_repeat_after_a_restart_is_answered_alike_and_not_done(store):
    desk, sent = Desk(store), [command(msg.CancelTargets, names=("a",)), add("a"), add("b")]
    sent.append(command(msg.CancelTargets, names=("b",)))
    first = [desk.ask(each) for each in sent]
    again = Desk(store)
    assert [again.ask(each) for each in reversed(sent)] == first[::-1]
    assert again.targets == [("a", 1)]


def test_only_recent_answers_are_stored(store, monkeypatch):
    monkeypatch.setattr(command_queue, "_REMEMBERED", 5)
    Desk(store).step(*(command(msg.HoldAutonomy) for _ in range(20)))
    assert len(store.load()["replies"]) <= 6


def test_time_tags_outlive_a_restart_and_are_done_once(store):
    missed, due, withdrawn = (
        replace(add(name), execute_at_utc_s=NOW_UTC_S + after_s)
        for name, after_s in (("missed", 5), ("due", 110), ("withdrawn", 110))
    )
    withdrawal = command(msg.CancelCommand, waiting_id=withdrawn.command_id)
    Desk(store).step(missed, due, withdrawn, withdrawal)
    again = Desk(store, NOW_UTC_S + 100)
    assert again.ask(due).waiting
    again.wait(12)
    assert "its time tag passed" in again.replies_to(missed)[0].reason
    assert again.targets == [("due", 1)]
    again.ask(command(msg.CancelTargets, all=True))
    last = Desk(store, NOW_UTC_S + 105)
    last.wait(12)
    assert last.ask(due).accepted and last.targets == []


def test_time_tags_are_not_judged_by_the_host_clock_before_the_spacecraft_clock_is_heard(store):
    tagged = replace(add("a"), execute_at_utc_s=NOW_UTC_S + 8)
    Desk(store).ask(tagged)
    again = Desk(store, NOW_UTC_S + 1e7)
    again.clock_s = NOW_UTC_S
    again.wait(10)
    assert again.targets == [("a", 1)]


@pytest.mark.parametrize(("step_s", "done"), [(-1, True), (-20, True), (1, True), (3600, False)])
def test_a_time_tag_is_done_at_most_once_when_the_clock_steps(step_s, done):
    desk, tagged = Desk(None), replace(add("a"), execute_at_utc_s=NOW_UTC_S + 5)
    desk.ask(tagged)
    desk.wait(6 if step_s < 0 else 4)
    desk.clock_s += step_s
    desk.wait(30)
    _, outcome = desk.replies_to(tagged)
    assert (outcome.accepted, bool(desk.targets)) == (done, done)


def test_what_cannot_be_stored_is_refused_and_changes_nothing(store):
    desk, tagged = Desk(store), command(msg.HoldAutonomy, execute_at_utc_s=NOW_UTC_S + 30)
    desk.step(add("a"), tagged)
    before = desk.targets, desk.parameters, desk.status
    store.full = True
    for each in (
        ORBIT,
        add("b"),
        command(msg.CancelTargets, all=True),
        command(msg.SetParameters, values={"idle_roll_deg": 3.0}),
        command(msg.HoldAutonomy),
        command(msg.SwitchDevice, name="gnss", state="on"),
        command(msg.ResumeAutonomy, execute_at_utc_s=NOW_UTC_S + 60),
        command(msg.CancelCommand, waiting_id=tagged.command_id),
    ):
        reply = desk.ask(each)
        assert not reply.accepted and "disk is full" in reply.reason
    assert (desk.targets, desk.parameters, desk.status) == before
    store.full = False
    desk.wait(70)
    assert len(desk.reasons("store_failed")) == len(desk.reasons("store_recovered")) == 1
    again = Desk(store)
    assert (again.targets, again.status.autonomy) == ([("a", 1)], "held")


def test_a_save_holds_only_what_changed(store):
    desk = Desk(store)
    desk.step(add(*map(str, range(500))))
    store.saves.clear()
    desk.step(add("one more"), command(msg.ListTargets))
    desk.wait(60)
    assert [len(changes) for changes in store.saves] == [3]


def test_a_record_that_no_longer_fits_is_reported_and_the_rest_are_used(store):
    Desk(store).step(add("a"), command(msg.SetParameters, values={"idle_roll_deg": 3.0}))
    store.save({("parameters", "tdi_stages"): b"32", ("targets", "b"): b"{}", ("new", "x"): b"1"})
    edited = replace(PROFILE, flight=replace(PROFILE.flight, idle_yaw_deg=7.0))
    again = Desk(store, profile=edited)
    assert len(again.reasons("store_record_unused")) == 2
    assert again.targets == [("a", 1)]
    assert (again.parameters["idle_roll_deg"], again.parameters["idle_yaw_deg"]) == (3, 7)
