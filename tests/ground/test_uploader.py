"""The upload of a scenario, with the test as the flight service."""

import pytest
from msgspec.structs import replace

from bus.messages import AddTargets, Reply, SetParameters, UploadElements
from config.errors import InputError
from config.scenario import Target
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO
from ground.flying.uploader import Uploader
from ground.upload import upload_commands
from tests.support.fakes import START_S, status


def scenario_with(targets):
    return replace(load_scenario(BENCH_SCENARIO), targets=tuple(targets))


def places(count):
    return [Target(name=f"place {n}", lat_deg=1.0, lon_deg=2.0) for n in range(count)]


class Desk:
    def __init__(self, targets=1, *, real_time=True):
        self.now_s, self.notices = 0.0, []
        commands = upload_commands(scenario_with(places(targets)), "up")
        self.uploader = Uploader(
            commands, self.notices.append, real_time=real_time, monotonic_s=lambda: self.now_s
        )

    def due_after(self, wait_s):
        self.now_s += wait_s
        return [command.command_id for command in self.uploader.due(START_S)]

    def answer(self, *ids, accepted=True):
        for command_id in ids:
            reply = Reply(time_s=START_S, command_id=command_id, accepted=accepted, reason="why")
            self.uploader.hear(reply)


def test_lockstep_sends_everything_once_with_the_first_tick():
    desk = Desk(5001, real_time=False)
    commands = desk.uploader.due(START_S)
    assert [type(c) for c in commands] == [SetParameters, UploadElements] + [AddTargets] * 11
    assert [t.name for c in commands[2:] for t in c.targets] == [t.name for t in places(5001)]
    assert {command.time_s for command in commands} == {START_S}
    assert desk.due_after(1e6) == []


def test_real_time_repeats_what_is_unanswered():
    desk = Desk()
    parameters, orbit, targets = desk.due_after(0)
    desk.answer(parameters, targets)
    assert desk.due_after(0.1) == []
    assert desk.due_after(10) == [orbit]
    desk.answer(orbit, orbit)
    assert desk.due_after(10) == []
    assert desk.uploader.later_commands == 0


def test_real_time_sends_a_long_list_as_fast_as_it_is_answered():
    desk = Desk(5001)
    first = desk.due_after(0)
    desk.answer(*first[:2])
    assert (len(first), len(desk.due_after(0))) == (8, 2)


def test_a_restarted_service_gets_the_upload_again():
    desk = Desk()
    first = desk.due_after(0)
    desk.answer(*first)
    desk.uploader.hear(status(has_orbit=True))
    assert desk.due_after(0) == []
    desk.uploader.hear(status(has_orbit=False))
    assert desk.due_after(0) == first
    assert desk.uploader.later_commands == 3


def test_a_refusal_is_shown_and_not_repeated():
    desk = Desk()
    desk.answer(*desk.due_after(0), accepted=False)
    desk.uploader.hear(status(has_orbit=False))
    assert desk.due_after(10) == []
    assert "the flight service refused up-orbit: why" in desk.notices


def test_the_commands_of_others_are_counted_once_each():
    desk = Desk()
    desk.answer("theirs", "theirs", "another")
    assert desk.uploader.later_commands == 2


def test_a_target_that_the_bus_would_drop_is_refused():
    with pytest.raises(InputError, match="'Far' cannot be uploaded"):
        upload_commands(scenario_with([Target(name="Far", lat_deg=0.0, lon_deg=300.0)]), "up")
