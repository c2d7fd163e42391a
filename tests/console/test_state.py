"""What the console makes of the bus, and what the flight core and the simulator put there."""

import itertools
import math

import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from bus.codec import Decoder
from bus.in_process import InProcessTransport
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO
from ground.console.link_monitor import LinkMonitor
from ground.console.state import ConsoleState
from ground.console.target_list import TargetList
from ground.flying.ground_segment import GroundSegment, Observer
from ground.flying.uploader import Uploader
from ground.upload import upload_commands
from onboard.core import FlightCore
from onboard.service.journal import Journal
from sim_bridge.bridge.controls import Controls, Pacer
from sim_bridge.bridge.lockstep import run_in_process
from sim_bridge.simulator import Simulator
from tests.support.fakes import status


class Host:
    now_s = 0.0

    def __call__(self):
        return self.now_s


class Sink:
    """Keeps the simulator's images, and drops the rest of the truth."""

    def __init__(self):
        self.images = []

    def __getattr__(self, _):
        return lambda truth, *_: hasattr(truth, "footprint") and self.images.append(truth)


def round_of(period_s):
    return msg.Housekeeping(
        time_s=0.0, battery_percent=50.0, powered=(), report_period_s=period_s, stored_pictures=0
    )


@pytest.fixture(scope="module")
def bench():
    scenario, sink, packets = load_scenario(BENCH_SCENARIO), Sink(), []
    uploader = Uploader(upload_commands(scenario, "test"), print, real_time=False)
    run_in_process(
        Simulator(scenario, sink),
        GroundSegment(uploader, Journal(), Observer()),
        FlightCore(scenario.profile),
        InProcessTransport("sat", packets.append),
    )
    return list(map(Decoder("sat").decode, packets)), sink.images


def view_of(messages):
    state = ConsoleState("sat", LinkMonitor(Host()))
    for message in messages:
        state.hear(message)
    return state


def test_the_footprint_is_near_the_true_one(bench):
    messages, (image,) = bench
    (capture,) = view_of(messages).changes("", 0)["captures"]
    true_deg = np.array(image.footprint)
    swath_deg = np.ptp(true_deg, axis=0).max()
    for extreme in (np.min, np.max):
        assert extreme(capture["outline"], axis=0) == pytest.approx(
            extreme(true_deg, axis=0), abs=0.1 * swath_deg
        )


def test_the_plan_and_the_description_are_sent_only_when_they_change(bench):
    messages, _ = bench
    plans = [message for message in messages if isinstance(message, msg.PlanReport)]
    assert [(len(p.targets), len(p.pictures)) for p in plans] == [(1, 0), (1, 1), (0, 0)]
    uploaded, fitted = (each.elements for each in messages if isinstance(each, msg.Description))
    assert fitted != uploaded


def test_a_page_is_sent_each_thing_once_and_all_again_for_another_run(bench):
    state = view_of(bench[0])
    first = state.changes("", 0)
    assert first["events"] and first["rounds"] and first["sky"]
    second = state.changes(first["run"], first["revision"])
    assert not (second["events"] or second["rounds"] or {"sky", "plan", "listing"} & second.keys())
    state.hear(replace(first["status"], utc_s=first["status"].utc_s - 3600))
    third = state.changes(first["run"], first["revision"])
    assert third["run"] != first["run"]
    assert not third["events"]


def test_each_silence_makes_the_data_stale():
    host = Host()
    monitor = LinkMonitor(host)
    assert "no status" in monitor.stale
    monitor.hear(status(0.0), retained=False)
    monitor.hear(round_of(1.0), retained=False)
    assert monitor.stale is None
    host.now_s = 10.0
    assert "devices have been silent for 10 s" in monitor.stale
    monitor.hear(round_of(60.0), retained=False)
    host.now_s = 24.0
    assert monitor.stale is None
    host.now_s = 30.0
    monitor.hear(status(0.0), retained=True)
    assert "flight service has been silent for 30 s" in monitor.stale
    monitor.hear(msg.ServiceReport(time_s=0.0, state="lost"), retained=True)
    assert "lost the flight service" in monitor.stale
    monitor.broker_online = False
    assert "lost the broker" in monitor.stale


def test_a_pause_and_a_new_speed_leave_no_step_in_time():
    host = Host()
    pacer = Pacer(2.0, host)
    for change, due_s in (({"paused": True}, 20), ({"speed": 5.0}, 20), ({"paused": False}, 20)):
        host.now_s += 10
        pacer.change(msg.SetPace(time_s=0.0, command_id="a", **change))
        assert math.isclose(pacer.due_s(), due_s, abs_tol=1e-3)
    host.now_s += 10
    assert math.isclose(pacer.due_s(), 70, abs_tol=1e-3)


def test_a_fault_is_checked_injected_once_and_ends():
    scenario, pacer = load_scenario(BENCH_SCENARIO), Pacer(1.0)
    simulator = Simulator(scenario, Sink())
    controls = Controls(simulator, scenario.profile, lambda _: None)
    for command_id, kind in (("a", "noisy"), ("b", "silent"), ("b", "silent")):
        fault = msg.DeviceFault(device="bus", kind=kind)
        command = msg.InjectFault(time_s=0.0, command_id=command_id, fault=fault, duration_s=5.0)
        controls.obey(command, pacer)
    report = controls.report(0.0, pacer)
    assert [answer.accepted for answer in report.answers] == [False, True]
    assert report.faults == (fault,)
    assert "is off" not in report.answers[-1].reason
    assert not simulator.reports()
    simulator.advance(6.0)
    assert simulator.reports()
    assert not controls.report(0.0, pacer).faults


def test_a_fault_is_logged_once_as_it_begins_and_as_it_ends(bench):
    state = view_of(bench[0])
    state.hear(replace(round_of(1.0), powered=("gyro_x",)))
    seen = state.changes("", 0)
    on, off = (msg.DeviceFault(device=name, kind="stuck") for name in ("gyro_x", "gyro_y"))
    fields = {"paused": False, "speed": 1.0, "elapsed_s": 0.0, "possible_faults": {}, "answers": ()}
    for faults in ((on,), (on,), (on, off), (off,)):
        state.hear(msg.SimulatorReport(time_s=0.0, faults=faults, **fields))
    events = state.changes(seen["run"], seen["revision"])["events"]
    assert [(e.event, e.details["device"], "is off" in e.reason) for e in events] == [
        ("fault_injected", "gyro_x", False),
        ("fault_injected", "gyro_y", True),
        ("fault_ended", "gyro_x", False),
    ]


def test_a_cancelled_target_is_kept_with_what_it_still_needed_until_it_waits_again():
    request = msg.TargetRequest(name="Quay", lat_deg=1.0, lon_deg=2.0, count=5, priority=3.0)
    state = msg.TargetState(request=request, remaining=2, planned_utc_s=(), reason=None)
    reply = msg.Reply(time_s=0.0, command_id="a", accepted=True, reason="", targets=(state,))
    targets = TargetList(itertools.count().__next__)
    targets.hear(replace(reply, target_count=1))
    assert not targets.cancellations.requests
    targets.hear(replace(reply, time_s=1.0))
    assert targets.cancellations.requests == {"Quay": replace(request, count=2)}
    (row,) = targets.listing().rows
    assert (row.place, row.can_put_back, row.outcome.cancelled) == ((1.0, 2.0), True, True)
    again = (msg.WaitingTarget(name="Quay", lat_deg=5.0, lon_deg=6.0, remaining=1),)
    targets.hear(
        msg.PlanReport(
            time_s=2.0, utc_s=2.0, planning=True, picture_count=0, pictures=(), targets=again
        )
    )
    (row,) = targets.listing().rows
    assert (row.place, row.can_put_back, row.outcome.remaining) == ((5.0, 6.0), False, 1)


def test_a_picture_that_the_camera_lost_does_not_count(bench):
    (taken,) = (m for m in bench[0] if isinstance(m, msg.Event) and m.event == "picture_taken")
    targets = TargetList(itertools.count().__next__)
    for message in bench[0]:
        targets.hear(message)
    assert targets.listing().totals.pictures_taken == 1
    targets.hear(replace(taken, time_s=taken.time_s + 900, event="picture_lost", reason="no power"))
    listing = targets.listing()
    assert (listing.totals.pictures_taken, listing.totals.pictures_lost) == (0, 1)
    assert listing.waiting == 1
    assert "no power" in listing.rows[0].outcome.reason
