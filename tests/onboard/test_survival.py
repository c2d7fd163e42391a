"""Whatever is uploaded, measured or raised, attitude control goes on."""

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from bus.cycle import CycleResult
from config.scenario import Fault
from gnc.control import attitude_control
from gnc.environment.orbit import Orbit
from onboard.calibration import alignment
from onboard.execution import observation
from onboard.execution.executive import Executive
from onboard.planning import screening
from onboard.telemetry.status import Telemetry
from tests.support.desks import NOW_UTC_S, Desk, FillingStore, command
from tests.support.faults import blamed, with_faults
from tests.support.flights import Flight, scenario
from tests.support.orbits import ELEMENTS, random_pass, target_abeam
from tests.support.wraps import Meddler

A3 = ELEMENTS["lapan-a3"]
PASS_UTC_S = random_pass(A3, np.random.default_rng(11))[1][0]
PICTURE_S = 170.0
GOOD = target_abeam(A3, PASS_UTC_S, 5, "good")
BAD = target_abeam(A3, PASS_UTC_S - 40, -3, "bad")
WEEKS_1024_S = 1024 * 7 * 86400.0


def plan(*targets, after_s=6.0, **options):
    minutes, start = (PICTURE_S + after_s) / 60, PASS_UTC_S - PICTURE_S
    return scenario("lapan-a3", minutes, start=start, targets=targets, state="nadir", **options)


def upload(elements):
    mean = msgspec.convert(elements, msg.MeanElements, from_attributes=True)
    return command(msg.UploadElements, elements=mean)


def break_when(monkeypatch, owner, name, condition=lambda *_: True):
    sound = getattr(owner, name)

    def broken(*arguments):
        if condition(*arguments):
            raise ZeroDivisionError("planted")
        return sound(*arguments)

    monkeypatch.setattr(owner, name, broken)


def failed_functions(flight):
    return [event.details["function"] for event in flight.named("function_failed")]


def took_only_the_good_one(flight):
    return [each.target for each in flight.captures] == ["good"] and flight.errors_deg[0] < 0.1


@pytest.mark.parametrize("bstar", [0.03, 0.05, 0.3])
def test_elements_that_come_down_within_the_horizon_are_refused_and_the_old_stay(bstar):
    desk = Desk(FillingStore())
    assert desk.ask(upload(A3)).accepted
    falling = replace(A3, epoch_utc_s=NOW_UTC_S, mean_motion_rev_day=16.05, bstar=bstar)
    reply = desk.ask(upload(falling))
    assert not reply.accepted and "days from the elements' epoch" in reply.reason
    assert desk.status.has_orbit


def test_safe_mode_is_accepted_with_no_orbit_and_no_store():
    store = FillingStore()
    desk, store.full = Desk(store), True
    assert not desk.ask(command(msg.ForceMode, mode="nadir")).accepted
    reply = desk.ask(command(msg.ForceMode, mode="safe"))
    assert reply.accepted and "a restart may undo it" in reply.reason
    assert desk.status.autonomy == "forced"


@pytest.mark.parametrize("craft", ["lapan-a3", "diwata-2"])
def test_a_spacecraft_that_never_had_elements_stops_its_tumble_and_faces_the_sun(craft):
    def no_elements(message):
        return None if isinstance(message, msg.UploadElements) else message

    sunlit_utc_s = random_pass(ELEMENTS[craft], np.random.default_rng(3))[1][0] - 300
    tumbling = scenario(
        craft, 10, start=sunlit_utc_s, state="separation", rate_deg_s=(0.4, 0.5, 0.3)
    )
    no_gnss = [(0, command(msg.SwitchDevice, name="gnss", state="off"))]
    flight = Flight(tumbling, no_gnss, wrap=Meddler(no_elements).around)
    assert flight.modes == ["hibernation", "safe"] and not blamed(flight)
    assert np.degrees(np.linalg.norm(flight.rate_rad_s[-1])) < 0.1


def test_the_target_that_breaks_the_planner_is_set_aside_for_good(monkeypatch):
    break_when(monkeypatch, screening, "window_utc_s", lambda target: target.name == "bad")
    reset = Fault(at_h=15 / 3600, device="computer", kind="reset")
    listing = (PICTURE_S + 3, command(msg.ListTargets))
    flight = Flight(with_faults(plan(BAD, GOOD), reset), [listing])
    (aside,) = flight.named("target_set_aside")
    assert aside.details["target"] == "bad" and "ZeroDivisionError" in aside.reason
    assert failed_functions(flight) == ["planning"] and flight.named("restarted")
    assert took_only_the_good_one(flight)
    assert "set aside" in flight.replies[-1].targets[0].reason


@pytest.mark.parametrize("broken", [(screening, "window_utc_s"), (Executive, "plan_start")])
def test_a_planner_that_always_fails_blames_no_target(monkeypatch, broken):
    break_when(monkeypatch, *broken)
    flight = Flight(plan(BAD, GOOD), [(PICTURE_S, command(msg.ListTargets))])
    assert failed_functions(flight) == ["planning"] and not flight.named("target_set_aside")
    assert all("no plan can be made" in state.reason for state in flight.replies[-1].targets)
    assert flight.modes[-1] == "nadir" and flight.nadir_error_deg[-1] < 1


def test_the_target_that_breaks_the_executive_costs_no_other(monkeypatch):
    break_when(
        monkeypatch, observation, "design_spot", lambda context, _: context.request.name == "bad"
    )
    flight = Flight(plan(BAD, GOOD))
    assert failed_functions(flight) == ["imaging"] and took_only_the_good_one(flight)


def test_a_calibration_that_raises_is_called_off(monkeypatch):
    break_when(monkeypatch, alignment, "align_trackers")
    reading = (PICTURE_S + 3, command(msg.GetParameters))
    flight = Flight(plan(GOOD, flight={"calibrate_trackers": True}), [reading])
    assert failed_functions(flight) == ["calibration"] and took_only_the_good_one(flight)
    assert flight.replies[-1].parameters["calibrate_trackers"] is False


def test_telemetry_that_raises_costs_no_picture(monkeypatch):
    break_when(monkeypatch, Telemetry, "send")
    flight = Flight(plan(GOOD))
    assert failed_functions(flight) == ["telemetry"] and took_only_the_good_one(flight)


def test_a_telecommand_that_raises_is_refused(monkeypatch):
    break_when(monkeypatch, Orbit, "__init__")
    desk = Desk(FillingStore())
    reply = desk.ask(upload(A3))
    assert not reply.accepted and "ZeroDivisionError" in reply.reason
    assert desk.ask(command(msg.HoldAutonomy)).accepted


def test_an_error_in_control_leads_to_safe_mode(monkeypatch):
    calls = iter(range(10**6))
    break_when(monkeypatch, attitude_control, "track", lambda *_: next(calls) == 20)
    flight = Flight(plan(GOOD))
    assert failed_functions(flight) == ["control"] and flight.modes[-1] == "safe"
    assert np.degrees(np.linalg.norm(flight.rate_rad_s[-1])) < 1


@pytest.mark.parametrize("error_s", [-WEEKS_1024_S, WEEKS_1024_S, -86400.0, 3600.0, 18.0])
def test_a_wrong_gnss_date_does_not_set_the_clock(error_s):
    def misdate(message):
        if isinstance(message, msg.GnssFix) and (fix := message.solution):
            return replace(message, solution=replace(fix, utc_s=fix.utc_s + error_s))
        return message

    flight = Flight(plan(GOOD), wrap=Meddler(misdate).around)
    assert len(flight.named("gnss_date_wrong")) == 1 and not blamed(flight)
    assert took_only_the_good_one(flight)


class Stall:
    """The core stands still for a time, and then hears all that it missed, a round at a time."""

    def __init__(self, from_s, to_s):
        self._span_s, self._missed = (from_s, to_s), []

    def around(self, flight_core):
        self._core = flight_core
        return self

    def step(self, now, inbox):
        self._missed.append(inbox)
        if self._span_s[0] < now.steady_s < self._span_s[1]:
            return CycleResult([], self._span_s[1] - now.steady_s)
        results = [self._core.step(now, each) for each in self._missed]
        self._missed = []
        return CycleResult([m for each in results for m in each.messages], results[-1].sleep_s)


@pytest.mark.parametrize("from_s", [3.0, 20.0])
def test_a_service_that_stood_still_says_so_once_and_blames_no_device(from_s):
    flight = Flight(plan(GOOD), wrap=Stall(from_s, from_s + 30).around)
    assert len(flight.named("cycle_gap")) == 1 and not flight.named("clock_stepped")
    assert not flight.named("device_power_cycled") and not blamed(flight)
    assert took_only_the_good_one(flight)
