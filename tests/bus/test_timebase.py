"""The real-time clock's arithmetic, on a host whose clocks the test sets."""

import random

from pytest import approx

from bus.messages import ClockReport
from bus.real_time import Timebase


class Host:
    def __init__(self):
        self.monotonic_s, self.utc_s = 50.0, 1.8e9
        self.timebase = Timebase(lambda: self.monotonic_s, lambda: self.utc_s)

    def report(self, time_s, rate=1.0):
        self.timebase.follow(ClockReport(time_s=time_s, rate=rate))


def test_a_step_of_the_hosts_utc_leaves_steady_time_alone():
    host = Host()
    host.monotonic_s += 2
    host.utc_s -= 3600
    assert host.timebase.now() == (2.0, 1.8e9 - 3600)


def test_reports_set_time_and_rate_without_a_step_of_steady_time():
    host = Host()
    host.monotonic_s += 2
    host.report(1000.0, rate=10)
    assert host.timebase.now() == (2.0, 1000.0)
    host.monotonic_s += 1
    assert host.timebase.now() == (12.0, 1010.0)


def test_delivery_jitter_is_smoothed_out():
    host, rng, errors_s = Host(), random.Random(1), []
    for n in range(200):
        host.monotonic_s = 50 + 0.2 * n + rng.expovariate(1 / 0.02)
        host.report(1000 + 0.2 * n)
        errors_s.append(host.timebase.now().clock_s - (950 + host.monotonic_s))
    assert errors_s[16:] == approx([0] * 184, abs=0.008)


def test_a_clock_that_is_set_is_followed_at_once_in_either_direction():
    host = Host()
    for time_s in (1000.0, 5000.0, 900.0):
        host.report(time_s)
        assert host.timebase.now() == (0.0, time_s)


def test_reports_that_queued_while_the_service_stood_still_do_not_step_the_clock():
    host = Host()
    host.report(1000.0)
    host.monotonic_s += 30
    for n in range(1, 151):
        host.monotonic_s += 1e-3
        host.report(1000 + 0.2 * n)
        assert host.timebase.now().clock_s == approx(950 + host.monotonic_s, abs=0.01)


def test_a_clock_that_stood_still_is_followed_once_its_lag_is_steady():
    host = Host()
    host.report(1000.0)
    host.monotonic_s += 30
    for n in range(1, 8):
        host.monotonic_s += 0.2
        host.report(1000 + 0.2 * n)
    assert host.timebase.now().clock_s == approx(1001.4)
