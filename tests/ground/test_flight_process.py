"""A lockstep run waits for a child that is stopped, but not for one that is cut off."""

import signal

import psutil
import pytest
from msgspec.structs import replace

from bus.errors import LinkLostError
from bus.lockstep import LockstepDriver
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO
from ground.flying import flight_process, flights
from ground.flying.ground_segment import Observer
from tests.support.waiting import run


@pytest.fixture
def scenario():
    return replace(load_scenario(BENCH_SCENARIO), duration_s=30.0)


def test_a_run_waits_for_a_stopped_child_and_says_so(scenario, tmp_path, monkeypatch):
    """The child is stopped in the first cycle, for longer than that cycle's time-out."""
    children, notices, step = [], [], LockstepDriver.step
    enter = flight_process.FlightProcess.__enter__

    def enter_and_tell(self):
        children.append(psutil.Process(enter(self)._child.pid))
        return self

    async def stop_once(self, *args, **options):
        if self._cycle == 0:
            children[0].send_signal(signal.SIGSTOP)
            self._collector._timeout_s = 2.0
            monkeypatch.setattr(flight_process, "_NOTABLE_POLLS", 30)
        else:
            self._collector._timeout_s = 60.0
        return await step(self, *args, **options)

    class Resumer(Observer):
        def notify(self, text):
            notices.append(text)
            children[0].send_signal(signal.SIGCONT)

    monkeypatch.setattr(flight_process.FlightProcess, "__enter__", enter_and_tell)
    monkeypatch.setattr(LockstepDriver, "step", stop_once)
    result = run(flights.fly_over_broker(scenario, tmp_path, None, Resumer()))
    assert result.elapsed_s == scenario.duration_s
    assert f"(process {children[0].pid}) is stopped or busy" in notices[0]


def test_a_child_that_runs_and_is_not_heard_ends_the_run(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(flights, "PEER_TIMEOUT_S", 0.2)
    monkeypatch.setattr("bus.handshake.greet", lambda *_: None)
    with pytest.raises(LinkLostError, match="no flight service answered"):
        run(flights.fly_over_broker(scenario, tmp_path, None))
