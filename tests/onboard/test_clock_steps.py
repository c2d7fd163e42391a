"""Flights in which the spacecraft's clock is set, or UTC has a leap second."""

import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from sim_bridge import simulator
from sim_bridge.clock import SpacecraftClock
from tests.support.desks import command
from tests.support.flights import Flight, scenario
from tests.support.orbits import ELEMENTS, random_pass, target_abeam
from tests.support.wraps import Meddler

A3 = ELEMENTS["lapan-a3"]
PASS_UTC_S = random_pass(A3, np.random.default_rng(11))[1][0]
PICTURE_S = 90.0


@pytest.fixture
def fly(monkeypatch):
    def fly(at_s, step_s, *, leap=False, dead=(), count=1, after_s=8):
        class SetClock(SpacecraftClock):
            shift_s = 0.0

            def reading_s(self, elapsed_s):
                if elapsed_s >= at_s:
                    SetClock.shift_s = step_s
                return super().reading_s(elapsed_s) + self.shift_s

            def elapsed_s(self, reading_s):
                return super().elapsed_s(reading_s - self.shift_s)

        def leap_in_gnss(message):
            if leap and isinstance(message, msg.GnssFix) and (fix := message.solution):
                return replace(message, solution=replace(fix, utc_s=fix.utc_s + SetClock.shift_s))
            return message

        monkeypatch.setattr(simulator, "SpacecraftClock", SetClock)
        targets = [target_abeam(A3, PASS_UTC_S, 5, "place", count=count)]
        start, minutes = PASS_UTC_S - PICTURE_S, (PICTURE_S + after_s) / 60
        plan = scenario("lapan-a3", minutes, start=start, targets=targets, state="nadir", dead=dead)
        listing = [(60 * minutes - 3, command(msg.ListTargets))]
        flight = Flight(plan, listing, wrap=Meddler(leap_in_gnss).around)
        assert len(flight.named("clock_stepped")) == 1
        assert not any("timed out" in event.reason for event in flight.named("mode"))
        return flight, flight.replies[-1].targets

    return fly


def test_a_leap_second_does_not_spoil_the_next_picture(fly):
    flight, waiting = fly(PICTURE_S - 20, -1.0, leap=True)
    assert not waiting and len(flight.captures) == 1 and flight.errors_deg[0] < 0.1


@pytest.mark.parametrize("step_s", [-3600.0, 3600.0])
def test_gnss_outranks_a_clock_that_is_set_wrong(fly, step_s):
    flight, waiting = fly(PICTURE_S - 20, step_s)
    assert not waiting and len(flight.captures) == 1 and flight.errors_deg[0] < 0.1


def test_a_step_past_a_picture_is_reported_and_it_is_planned_again(fly):
    flight, waiting = fly(PICTURE_S - 20, 40.0, dead=["gnss"])
    (report,) = flight.named("picture_missed") + flight.named("picture_displaced")
    assert report.details["target"] == "place" and not flight.captures
    assert waiting[0].planned_utc_s or "being made" not in waiting[0].reason


@pytest.mark.parametrize("at_s", [PICTURE_S - 0.5, PICTURE_S + 3])
def test_a_step_back_over_a_picture_does_not_take_it_again(fly, at_s):
    flight, waiting = fly(at_s, -40.0, dead=["gnss"], count=2, after_s=46)
    assert len(flight.named("camera_triggered")) == 1 and waiting[0].remaining == 1
