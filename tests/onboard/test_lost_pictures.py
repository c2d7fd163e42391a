"""A picture counts only while the spacecraft has it, and none leaves the plan unremarked."""

import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from config.scenario import Fault
from tests.support.desks import Desk, FillingStore, add, command
from tests.support.faults import with_faults
from tests.support.flights import Flight, scenario
from tests.support.orbits import ELEMENTS, random_pass, target_abeam
from tests.support.wraps import Meddler

A3 = ELEMENTS["lapan-a3"]
PASS_UTC_S = random_pass(A3, np.random.default_rng(11))[1][0]
PICTURE_S = 100.0


def fly(after_s, *faults, commands=(), count=1, incoming=lambda message: message):
    """Return the flight, and the targets that wait at its end."""
    targets = [target_abeam(A3, PASS_UTC_S, 5, "place", count=count)]
    end_s = PICTURE_S + after_s
    plan = scenario(
        "lapan-a3", end_s / 60, start=PASS_UTC_S - PICTURE_S, targets=targets, state="nadir"
    )
    listing = command(msg.ListTargets)
    flight = Flight(
        with_faults(plan, *faults), [*commands, (end_s - 3, listing)], wrap=Meddler(incoming).around
    )
    return flight, flight.replies[-1].targets


def fault(after_s, device, kind):
    return Fault(at_h=(PICTURE_S + after_s) / 3600, device=device, kind=kind)


@pytest.mark.parametrize(
    ("count", "restart"), [(1, []), (3, []), (1, [fault(10, "computer", "reset")])]
)
def test_a_picture_that_the_camera_loses_is_named_and_asked_for_again(count, restart):
    flight, (waiting,) = fly(110, fault(0.6, "camera", "silent"), *restart, count=count)
    (taken,), (lost,) = flight.named("picture_taken"), flight.named("picture_lost")
    assert lost.details == taken.details == {"target": "place", "picture_id": 1}
    assert waiting.request.name == "place" and waiting.remaining == count


def test_a_picture_that_was_saved_unheard_is_not_lost():
    def deaf(message):
        late = message.time_s > PASS_UTC_S + 1
        return None if late and isinstance(message, msg.CameraState) else message

    flight, waiting = fly(90, incoming=deaf)
    assert flight.named("device_power_cycled") and flight.named("pictures_saved")
    assert not flight.named("picture_lost") and not waiting


def test_a_camera_that_starts_cold_again_has_not_saved_its_picture():
    def rebooted(message):
        if message.time_s > PASS_UTC_S + 1 and isinstance(message, msg.CameraState):
            return replace(message, warm=False, unsaved=0)
        return message

    flight, waiting = fly(10, incoming=rebooted)
    assert flight.named("picture_lost") and not flight.named("pictures_saved") and waiting


def test_a_lost_picture_does_not_bring_back_a_cancelled_target():
    cancel = PICTURE_S + 5, command(msg.CancelTargets, names=("place",))
    flight, waiting = fly(90, fault(0.6, "camera", "silent"), commands=[cancel], count=2)
    assert flight.named("picture_lost") and not waiting


@pytest.mark.parametrize("before_s", [75, 8])
def test_a_short_hold_keeps_a_picture_or_says_why_not(before_s):
    at_s = PICTURE_S - before_s
    orders = [(at_s, command(msg.HoldAutonomy)), (at_s + 1, command(msg.ResumeAutonomy))]
    flight, _ = fly(8, commands=orders)
    (dropped,) = flight.named("picture_displaced")[:1]
    assert dropped.details["target"] == "place" and dropped.reason == "autonomy is on hold"
    assert not flight.named("picture_missed")
    assert len(flight.named("picture_taken")) == (before_s == 75)


def test_replies_name_the_targets_that_came_and_went():
    desk = Desk(FillingStore())
    desk.ask(add("a"))
    again = add("a", "b", "b")
    other = replace(again, targets=(*again.targets, replace(again.targets[0], count=2)))
    assert desk.ask(other).target_names == (None, "b", None, "a (2)")
    assert desk.ask(other).target_names == (None, "b", None, "a (2)")
    (gone,) = desk.ask(command(msg.CancelTargets, names=("a (2)",))).targets
    assert gone.remaining == gone.request.count == 2
