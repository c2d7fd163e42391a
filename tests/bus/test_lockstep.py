"""Each end of lockstep, against a peer that the test plays."""

import asyncio
import math
from contextlib import asynccontextmanager

import pytest

from bus.cycle import CycleResult, Instant
from bus.errors import BusError, LinkLostError
from bus.handshake import find_flight_service
from bus.link import open_link
from bus.lockstep import LockstepClock, LockstepDriver
from bus.messages import Tick, TickDone, WheelTorque
from bus.real_time import RealTimeClock
from bus.topics import DEVICES_HEAR, FLIGHT_HEARS
from tests.support.fakes import START_S, status, telecommand, wheel_speed
from tests.support.waiting import run

NOW = Instant(0.0, START_S)


@asynccontextmanager
async def both_links(broker):
    async with (
        open_link(broker, "sat", FLIGHT_HEARS) as flight,
        open_link(broker, "sat", DEVICES_HEAR) as devices,
    ):
        yield flight, devices


def tick(cycle, messages):
    return Tick(time_s=START_S, steady_s=7.0, cycle=cycle, messages=messages)


def test_a_tick_waits_for_its_messages_and_takes_others_telecommands_along(broker):
    async def scene():
        async with both_links(broker) as (flight, devices):
            cycle = asyncio.create_task(LockstepClock(flight).next_cycle())
            devices.send([telecommand("foreign", 1.0), wheel_speed(1.0, "wheel_z"), tick(0, 2)])
            devices.send([wheel_speed(device="wheel_y")])
            await asyncio.sleep(0.05)
            devices.send([wheel_speed(device="wheel_x")])
            return await cycle

    now, inbox = run(scene())
    assert now == (7.0, START_S)
    assert [message.device for message in inbox] == ["wheel_x", "wheel_y", "flight"]


def test_a_malformed_message_does_not_stall_the_cycle(broker):
    async def scene():
        async with both_links(broker) as (flight, devices):
            clock = LockstepClock(flight)
            step = asyncio.create_task(LockstepDriver(devices).step(NOW, [], last=True))
            await clock.next_cycle()
            bad = WheelTorque(device="wheel_x", time_s=START_S, torque_nm=math.nan, valid_for_s=1)
            clock.finish_cycle(CycleResult([bad, status()], 2.0))
            return await step, await clock.next_cycle(), devices.decoder.dropped

    assert run(scene()) == (([status()], 2.0), None, 1)


def test_each_end_names_a_peer_that_has_died(broker):
    async def scene():
        async with both_links(broker) as (flight, devices):
            with pytest.raises(LinkLostError, match="no flight service answered for sat"):
                await find_flight_service(devices, "lockstep", 0.05)
            with pytest.raises(LinkLostError, match="flight service of sat did not complete"):
                await LockstepDriver(devices, 0.05).step(NOW, [], last=False)
            clock = LockstepClock(flight, 0.05)
            await clock.next_cycle()
            with pytest.raises(LinkLostError, match="simulator of sat did not complete cycle 1"):
                await clock.next_cycle()

    run(scene())


def test_a_run_already_under_way_is_noticed_by_both_newcomers(broker):
    async def scene():
        async with both_links(broker) as (flight, devices):
            flight.send([TickDone(time_s=START_S, cycle=90, messages=0, sleep_s=1)])
            with pytest.raises(BusError, match="another lockstep run of sat"):
                await find_flight_service(devices, "lockstep", math.inf)
            devices.send([tick(91, 0)])
            with pytest.raises(BusError, match="another lockstep run of sat"):
                await LockstepClock(flight).next_cycle()

    run(scene())


def test_a_flight_service_on_the_other_clock_is_named(broker):
    async def scene():
        async with both_links(broker) as (flight, devices):
            RealTimeClock(flight)
            await find_flight_service(devices, "lockstep", math.inf)

    with pytest.raises(BusError, match="runs with --clock real"):
        run(scene())
