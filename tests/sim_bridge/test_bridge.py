"""The bridge and the flight service's shell together, with stand-ins inside both."""

import asyncio
import math

import pytest

from bus.handshake import find_flight_service
from bus.in_process import InProcessTransport
from bus.link import open_link
from bus.lockstep import LockstepDriver
from bus.messages import Event, Housekeeping, Status, WheelTorque
from bus.topics import DEVICES_HEAR
from onboard.service.journal import Journal
from onboard.service.shell import serve
from sim_bridge.bridge.lockstep import run_in_process, run_over_broker
from sim_bridge.bridge.real_time import run_in_real_time
from tests.support.brokers import embedded_in_thread, running_broker
from tests.support.fakes import START_S, FakeCore, FakeDevices, FakeGround, status
from tests.support.waiting import run, until

in_either_order = pytest.mark.parametrize("flight_first", [True, False])


def fly_in_process(duration_s, sleep_s=0.4):
    core, devices, ground, packets = FakeCore(sleep_s), FakeDevices(duration_s), FakeGround(), []
    run_in_process(devices, ground, core, InProcessTransport("sat", packets.append))
    return core, devices, ground, packets


async def start_service(core, address, clock_name):
    notices = []
    service = serve(core, "sat", address, clock_name, Journal(), notices.append)
    task = asyncio.create_task(service)
    await until(lambda: notices)
    return task


def test_time_advances_to_the_next_report_or_wake_up():
    core, devices, ground, _ = fly_in_process(2)
    assert [now.steady_s for now, _ in core.cycles] == [0, 0.4, 0.8, 1, 1.4, 1.8, 2]
    assert [m.device for m in core.cycles[0][1]] == ["power", "wheel_x", "wheel_y", "flight"]
    assert [m.torque_nm for m in devices.received[:3]] == [2e-3, 3e-3, 1e-3]
    assert {type(m) for m in devices.received} == {WheelTorque, Status}
    assert {type(m) for m in ground.heard} == {Event, Status}
    assert ground.elapsed_s == 2


def test_a_core_that_never_sleeps_does_not_stop_time():
    core, *_ = fly_in_process(0.01, sleep_s=0.0)
    assert len(core.cycles) == 11


@in_either_order
@pytest.mark.parametrize("start_broker", [running_broker, embedded_in_thread])
def test_lockstep_over_a_broker_is_the_same_as_in_process(start_broker, flight_first):
    core, devices, ground, packets = FakeCore(), FakeDevices(5), FakeGround(), []

    async def scene(address):
        async with open_link(address, "sat", ["sensor"]) as earlier_run:
            earlier_run.send([status(reason="retained, with the first tick's stamp")])
        service = await start_service(core, address, "lockstep") if flight_first else None
        async with open_link(address, "sat", DEVICES_HEAR) as link:
            found = asyncio.create_task(find_flight_service(link, "lockstep", math.inf))
            service = service or await start_service(core, address, "lockstep")
            await found
            link.tap = packets.append
            await run_over_broker(devices, ground, LockstepDriver(link))
        await service

    with start_broker() as address:
        run(scene(address))
    same_core, same_devices, same_ground, same_packets = fly_in_process(5)
    assert core.cycles == same_core.cycles
    assert devices.received == same_devices.received
    assert ground.heard == same_ground.heard
    recorded = sorted(p.payload for p in packets if "/hello/" not in p.topic)
    assert recorded == sorted(p.payload for p in same_packets)


@in_either_order
def test_real_time_waits_for_the_flight_service_and_lends_it_the_clock(broker, flight_first):
    core, devices, ground = FakeCore(sleep_s=1e6), FakeDevices(1e6), FakeGround()

    def rounds():
        return [now for now, inbox in core.cycles if Housekeeping in map(type, inbox)]

    async def scene():
        if flight_first:
            service = await start_service(core, broker, "real")
            await until(lambda: core.cycles)
        async with open_link(broker, "sat", DEVICES_HEAR) as link:
            bridge = asyncio.create_task(run_in_real_time(devices, ground, link, 50.0))
            if not flight_first:
                await asyncio.sleep(0.1)
                assert devices.elapsed_s == 0
                assert "waiting for the flight service" in ground.notices[-1]
                service = await start_service(core, broker, "real")
            await until(lambda: len(rounds()) >= 3 and WheelTorque in map(type, devices.received))
            bridge.cancel()
        service.cancel()
        await asyncio.wait([service])

    run(scene())
    assert all(abs(now.clock_s - START_S) < 86400 for now in rounds())
