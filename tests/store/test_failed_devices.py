"""The record of failed devices across a restart."""

import pytest

from config.scenario import Fault
from onboard.store import records
from onboard.types import FaultReport, Severity, Symptom
from tests.support.desks import FillingStore
from tests.support.faults import with_faults
from tests.support.flights import Flight, scenario
from tests.support.health import HealthDesk

WRONG = FaultReport("gnss", Symptom.INCONSISTENT, "a test", Severity.FAILED)
SILENT = FaultReport("gnss", Symptom.STALE, "a test", Severity.FAILED)


def with_a_failed_receiver():
    """It is set aside for 3,600 s, of which 1,000 have passed."""
    desk = HealthDesk(store := FillingStore())
    desk.round(WRONG)
    desk.round(wait_s=1000)
    return store, desk


def wait_for_trial_s(desk):
    while "gnss" not in desk.round(wait_s=10).usable:
        assert desk.steady_s < 30_000
    return desk.steady_s


@pytest.mark.parametrize(
    ("step_s", "down_s", "left_s"),
    [(0, 100, 2500), (-1e6, 100, 2500), (1e6, 100, 2500), (0, -1e9, 3600), (0, 1e6, 0)],
    ids=["plain", "set back in flight", "set on in flight", "clock lost", "down for long"],
)
def test_the_wait_goes_on_where_it_was(step_s, down_s, left_s):
    store, before = with_a_failed_receiver()
    before.clock_s += step_s
    before.round()
    after = HealthDesk(store, before.clock_s + down_s)
    assert after.status.failed == {"gnss"} and "gnss" not in after.status.usable
    assert wait_for_trial_s(after) == pytest.approx(left_s, abs=11)


def test_power_cycles_and_failures_count_on_through_restarts():
    store, reasons = FillingStore(), []
    for start in range(4):
        desk = HealthDesk(store, 1e9 + 1000 * start)
        desk.round()
        desk.round(SILENT)
        reasons += [event.reason.split("; ")[-1] for event in desk.events]
    cycles = ["power cycle 1 of 2", "power cycle 2 of 2"]
    assert reasons == [*cycles, "next try in 10 min", "next try in 20 min"]


def test_only_a_failure_and_a_recovery_are_written():
    store, desk = with_a_failed_receiver()
    desk = HealthDesk(store, desk.clock_s + 50)
    desk.round(FaultReport("gyro_x", Symptom.INVALID, "one strike"))
    wait_for_trial_s(desk)
    assert len(store.saves) == 1
    for _ in range(100):
        desk.round()
    assert len(store.saves) == 2 and not HealthDesk(store).status.failed


def test_switching_a_device_off_clears_its_stored_record():
    store, desk = with_a_failed_receiver()
    desk.round(switched_off=["gnss"])
    assert not store.load().get(records.DEVICES)
    assert "gnss" in HealthDesk(store, desk.clock_s).status.usable


def test_a_record_that_cannot_be_used_is_reported_and_left():
    store, _ = with_a_failed_receiver()
    sound = store.load()[records.DEVICES]["gnss"]
    store.save({(records.DEVICES, "wheel_9"): sound, (records.DEVICES, "gyro_x"): b"[1]"})
    desk = HealthDesk(store)
    assert desk.round().failed == {"gnss"}
    assert [event.event for event in desk.events] == ["store_record_unused"] * 2
    assert len(store.load()[records.DEVICES]) == 3


def test_a_dead_receiver_gets_no_more_power_cycles_for_a_reset():
    reset = Fault(at_h=90 / 3600, device="computer", kind="reset")
    plan = scenario("lapan-a3", 2, state="nadir", dead=["gnss"])
    flight = Flight(with_faults(plan, *plan.faults, reset))
    story = [e.event for e in flight.events if e.event.startswith(("device_", "restarted"))]
    assert story == ["device_power_cycled"] * 2 + ["restarted", "device_failed"]
