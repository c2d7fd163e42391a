"""The demo's flight: lockstep at a pace that the ground controls."""

import asyncio

from msgspec.structs import replace

from bus import messages as msg
from bus.link import open_link
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO
from ground.flying.flights import fly_paced
from tests.support.waiting import receive_through, run


def test_time_stands_in_a_pause_while_telecommands_are_answered(broker, tmp_path):
    scenario = replace(load_scenario(BENCH_SCENARIO), targets=(), duration_s=4.0)

    async def scene():
        async with open_link(broker, scenario.profile.name, ("simulator", "reply")) as ground:

            async def hear(wanted):
                while True:
                    for message in await ground.receive(None):
                        if wanted(message):
                            return message

            flight = asyncio.create_task(fly_paced(scenario, tmp_path, broker, 0.01))
            await receive_through(ground, msg.SimulatorReport)
            ground.send([msg.SetPace(time_s=0.0, command_id="a", paused=True, speed=1000.0)])
            first = await hear(lambda message: getattr(message, "paused", False))
            ground.send([msg.HoldAutonomy(time_s=0.0, command_id="hold")])
            assert (await hear(lambda m: getattr(m, "command_id", "") == "hold")).accepted
            later = await hear(lambda message: isinstance(message, msg.SimulatorReport))
            assert later.elapsed_s == first.elapsed_s
            ground.send([msg.SetPace(time_s=0.0, command_id="b", paused=False)])
            return await flight

    assert run(scene()).elapsed_s == 4.0
