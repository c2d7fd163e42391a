"""Readings that are late, out of order or lost are sorted into rounds, and time the bus."""

import numpy as np
import pytest

from bus import messages as msg
from bus.cycle import Instant
from config.profile_reader import load_profile
from onboard.actuation import Actuation, ActuationHistory, CoilState, mean_dipole_body_a_m2
from onboard.bus_monitor import BusMonitor
from onboard.control.power import PowerManager
from onboard.outbox import Outbox
from onboard.rounds import Rounds
from onboard.timekeeper import Timekeeper
from onboard.types import BusState

PROFILE = load_profile("lapan-a3")
WHEELS = tuple(PROFILE.wheels.axes)
PERIOD_S, EPOCH_S = 0.25, 1.6e9


def round_at(true_s, period_s=PERIOD_S):
    """Each wheel's speed is the time at which it was true."""
    time_s = EPOCH_S + true_s
    yield from (msg.WheelSpeed(device=name, time_s=time_s, speed_rad_s=true_s) for name in WHEELS)
    yield msg.Housekeeping(
        time_s=time_s,
        powered=WHEELS,
        report_period_s=period_s,
        battery_percent=90,
        stored_pictures=0,
    )


class Listener:
    def __init__(self):
        self.time = Timekeeper()
        self.outbox = Outbox(self.time)
        self.bus = BusMonitor(self.outbox)
        self.rounds = Rounds(PROFILE, self.bus, self.time, self.outbox)
        self.flown = []

    def wake(self, now_s, *readings):
        self.time.advance(Instant(now_s, EPOCH_S + now_s))
        for reading in readings:
            self.rounds.add(reading)
        due, measurements = self.rounds.take()
        if due:
            self.flown += [measurements] if measurements else []
            self.rounds.expect_next(PERIOD_S)

    def listen(self, arrivals):
        for at_s, reading in sorted(arrivals, key=lambda pair: pair[0]):
            while -np.inf < self.rounds.due_s < at_s:
                self.wake(max(self.rounds.due_s, self.time.now.steady_s))
            self.wake(at_s, reading)
        return self


def over_a_bus(seed, delay_s, jitter_s, loss, rounds=400, keep=lambda *_: True):
    rng = np.random.default_rng(seed)
    return Listener().listen(
        (true_s + max(0, rng.normal(delay_s, jitter_s)), reading)
        for true_s in PERIOD_S * np.arange(1, rounds + 1)
        for reading in round_at(float(true_s))
        if rng.random() >= loss and keep(true_s, reading)
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("quality", [(0.2, 0.05, 0.1), (0.6, 0.1, 0.0), (0.03, 0.0, 0.3)])
def test_each_reading_is_used_at_the_time_it_was_true_and_the_bus_is_measured(seed, quality):
    delay_s, jitter_s, loss = quality
    flown = over_a_bus(seed, *quality).flown[40:]
    speeds = [(m.steady_s, r.speed_rad_s) for m in flown for r in m.each(msg.WheelSpeed).values()]
    assert all(steady_s == pytest.approx(true_s, abs=1e-5) for steady_s, true_s in speeds)
    assert len(speeds) > 3 * 360 * (0.94 - loss)
    assert np.diff([m.steady_s for m in flown]).min() > 0.9 * PERIOD_S
    bus = flown[-1].bus
    assert (bus.reading_delay_s, bus.command_delay_s) == pytest.approx(
        (delay_s,) * 2, abs=0.4 * jitter_s + 1e-5
    )
    assert bus.jitter_s == pytest.approx(jitter_s, rel=0.3, abs=1e-5)
    assert bus.loss == pytest.approx(loss, abs=0.06) and not bus.too_poor
    assert loss ** (bus.chance_misses + 1) < 1e-4


def test_a_perfect_bus_adds_no_wait_and_a_dead_wheel_is_not_taken_for_loss():
    flown = over_a_bus(1, 0, 0, 0, keep=lambda t, m: t < 20 or m.device != "wheel_x").flown
    assert len(flown) == 400 and all(m.effective_s - m.steady_s < 1e-5 for m in flown)
    assert flown[-1].bus.loss < 0.002 and "wheel_x" not in flown[-1].heard


@pytest.mark.parametrize("quality", [(1.3, 0.0, 0.0), (0.1, 0.0, 0.6)])
def test_a_bus_beyond_the_limits_is_reported_once(quality):
    listener = over_a_bus(1, *quality)
    assert [event.event for event in listener.outbox.drain()] == ["bus_too_poor"]
    assert listener.flown[-1].bus.too_poor and listener.flown[-1].late


def test_the_power_units_echo_shows_a_delay_that_the_stamps_hide():
    listener = Listener()
    power, now_s, period_s = PowerManager(listener.bus, listener.outbox), 0.0, 1.0
    for new_period_s in (0.25, 0.5, 0.25, 0.5, 0.25):
        listener.wake(now_s, *round_at(now_s, period_s))
        power.note(listener.flown[-1])
        power.require(frozenset(WHEELS), new_period_s)
        bus = listener.flown[-1].bus
        assert now_s < 1 or bus.command_delay_s + bus.margin_s > 0.399
        now_s, period_s = now_s + 0.4 + new_period_s, new_period_s
    assert listener.flown[-1].bus[:2] == pytest.approx((0.0, 0.4), abs=1e-5)


def test_a_power_command_is_not_repeated_while_it_is_on_its_way():
    listener = over_a_bus(1, 0.3, 0, 0, rounds=20)
    power, sent = PowerManager(listener.bus, listener.outbox), []
    for number in range(21, 45):
        listener.wake(number * PERIOD_S + 0.3, *round_at(number * PERIOD_S))
        power.note(listener.flown[-1])
        power.require(frozenset({"gnss"}), PERIOD_S)
        sent += [number for _ in listener.outbox.drain()]
    assert len(sent) == 2 and sent[1] - sent[0] > 4


def test_the_coils_dipole_and_their_quiet_follow_the_commands_arrival():
    on = Actuation(10.4, coils=CoilState((2.0, 0.0, 0.0), 11.4))
    history = ActuationHistory().then(on, 10.0, BusState())
    assert mean_dipole_body_a_m2(history.spans(10.0, 12.0), 2.0) == pytest.approx((1, 0, 0))
    assert mean_dipole_body_a_m2(history.spans(9.0, 10.25), 1.25) == (0, 0, 0)
    for jitter_s, quiet_s in ((0.0, [10.1, 10.3, 11.5, 11.7]), (0.05, [10.1, 11.7])):
        bus, times_s = BusState(jitter_s=jitter_s), (10.1, 10.3, 10.5, 11.42, 11.5, 11.7)
        assert [t for t in times_s if history.coils_quiet(t, 0.03, bus)] == quiet_s


def test_a_flood_of_readings_is_not_hoarded():
    listener, (wheel, *_, report) = Listener(), round_at(1.0)
    gyro = msg.GyroAngle(device="gyro_x", time_s=wheel.time_s, angle_rad=0.0, interval_s=1.0)
    listener.wake(1.0, *[gyro] * 5000, report)
    assert listener.flown[0].one(msg.GyroAngle).interval_s == 1999
