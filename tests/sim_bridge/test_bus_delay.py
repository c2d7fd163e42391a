"""Delay, jitter and loss: their sizes, and that each way of flying has the same ones."""

import asyncio
import math
from functools import partial

import numpy as np
import pytest
from mcap.reader import make_reader
from msgspec import msgpack

from bus.handshake import find_flight_service
from bus.in_process import InProcessTransport
from bus.link import open_link
from bus.lockstep import LockstepDriver
from bus.messages import CoilCurrent
from bus.topics import DEVICES_HEAR
from config.scenario import TruthOverrides
from ground.flying.emulated import emulated_devices
from ground.flying.flights import fly
from sim_bridge.bridge.delayed import DelayedDevices
from sim_bridge.bridge.lockstep import run_in_process, run_over_broker
from sim_bridge.bridge.real_time import run_in_real_time
from tests.sim_bridge.rig import Rig, scenario
from tests.sim_bridge.test_bridge import start_service
from tests.support.fakes import FakeCore, FakeGround
from tests.support.waiting import run, until

POOR = TruthOverrides(bus_delay_s=0.2, bus_jitter_s=0.05, bus_loss=0.3)


def in_process(duration_s, truth=POOR, seed=1):
    core, rig = FakeCore(sleep_s=1e6), Rig(truth=truth, duration_s=duration_s, seed=seed)
    run_in_process(rig.sim, FakeGround(), core, InProcessTransport("sat", lambda packet: None))
    return core


def wheel_readings(core):
    """When each was stamped, and how much later it was heard."""
    heard = ((now, m) for now, inbox in core.cycles for m in inbox if m.device == "wheel_y")
    return np.reshape([(m.time_s, now.clock_s - m.time_s) for now, m in heard], (-1, 2)).T


@pytest.mark.parametrize(
    ("truth", "delay_s", "jitter_s", "loss"),
    [
        (POOR, 0.2, 0.05, 0.3),
        (TruthOverrides(world="as_built"), 0.04, 0.015, 0.01),
        (TruthOverrides(world="as_built", bus_jitter_s=0, bus_loss=0), 0.04, 0, 0),
    ],
)
def test_readings_come_late_or_never(truth, delay_s, jitter_s, loss):
    _, late_s = wheel_readings(in_process(1000, truth))
    assert late_s.mean() == pytest.approx(delay_s, rel=0.05)
    assert late_s.std() == pytest.approx(jitter_s, rel=0.1, abs=1e-5)
    assert 1 - len(late_s) / 1000 == pytest.approx(loss, abs=3 * math.sqrt(loss / 1000))


def test_the_seed_decides_which():
    one, again, other = (in_process(30, seed=seed) for seed in (1, 1, 2))
    assert one.cycles == again.cycles
    assert not np.isin(wheel_readings(other)[1], wheel_readings(one)[1]).any()


@pytest.mark.parametrize("handed_over", [False, True])
def test_a_command_acts_when_it_arrives(handed_over):
    rig = Rig(truth=TruthOverrides(bus_delay_s=0.25), truth_step_s=0.1)
    if handed_over:
        rig.sim = DelayedDevices(rig.sim, *rig.sim.hand_over_bus())
    rig.power("coil_x")
    rig.listen(1)
    rig.send(CoilCurrent, device="coil_x", current_a=1e3, valid_for_s=5.0)
    rig.sim.advance(0.5)
    power_w = rig.truth("adcs_power_w")[11:15]
    assert power_w / power_w[-1] == pytest.approx([0, 0, 0.5, 1], abs=1e-4)


def test_lockstep_over_a_broker_carries_the_same_late_readings(broker):
    core, rig = FakeCore(sleep_s=1e6), Rig(truth=POOR, duration_s=20)

    async def scene():
        service = await start_service(core, broker, "lockstep")
        async with open_link(broker, "sat", DEVICES_HEAR) as link:
            await find_flight_service(link, "lockstep", math.inf)
            await run_over_broker(rig.sim, FakeGround(), LockstepDriver(link))
        await service

    run(scene())
    assert core.cycles == in_process(20).cycles


def test_real_time_loses_the_same_readings_and_delays_the_rest(broker):
    core, rig = FakeCore(sleep_s=1e6), Rig(truth=POOR, duration_s=12)
    expected_s, _ = wheel_readings(in_process(12))

    async def scene():
        service = await start_service(core, broker, "real")
        async with open_link(broker, "sat", DEVICES_HEAR) as link:
            await run_in_real_time(rig.sim, FakeGround(), link, 10.0)
            await until(lambda: len(wheel_readings(core)[0]) >= len(expected_s))
        service.cancel()
        await asyncio.wait([service])

    run(scene())
    stamps_s, late_s = wheel_readings(core)
    assert stamps_s == pytest.approx(expected_s, abs=1e-5, rel=0)
    assert len(stamps_s) < 12
    assert np.median(late_s) > 0.1


def test_with_emulated_devices_the_delay_lies_beyond_the_adapters(tmp_path):
    plan = scenario(truth=TruthOverrides(bus_delay_s=0.2), duration_s=8.0)
    fly(plan, tmp_path, wiring=partial(emulated_devices, plan))
    with (tmp_path / "run.mcap").open("rb") as file:
        late_s = [
            record.log_time / 1e9 - msgpack.decode(record.data)["time_s"]
            for _, channel, record in make_reader(file).iter_messages()
            if channel.topic.endswith("/sensor/gyro_x")
        ]
    assert len(late_s) > 3
    assert late_s == pytest.approx([0.2] * len(late_s), abs=1e-3)
