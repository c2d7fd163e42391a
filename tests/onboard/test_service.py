"""The shell round the flight core, and the journal."""

import asyncio
import io
import json

import pytest

from bus.codec import Packet
from bus.link import open_link
from bus.messages import CoilCurrent, Event, Hello, Status
from bus.mqtt import MqttTransport
from bus.topics import DEVICES_HEAR
from onboard.service.journal import Journal
from onboard.service.shell import serve
from tests.support.fakes import START_S, FakeCore, wheel_speed
from tests.support.waiting import receive_through, run, until


class BrokenCore(FakeCore):
    def step(self, now, inbox):
        raise ZeroDivisionError


def test_a_service_that_is_stopped_leaves_the_actuators_safe(broker):
    async def scene():
        events = io.StringIO()
        async with open_link(broker, "sat", DEVICES_HEAR) as devices:
            service = serve(FakeCore(), "sat", broker, "real", Journal(file=events), print)
            task = asyncio.create_task(service)
            await receive_through(devices, Status)
            task.cancel()
            await receive_through(devices, CoilCurrent)
            await asyncio.wait([task])
        return json.loads(events.getvalue().splitlines()[0])

    assert run(scene())["reason"] == "0 messages"


def test_a_core_that_fails_leaves_the_actuators_safe(broker):
    async def scene():
        async with open_link(broker, "sat", DEVICES_HEAR) as devices:
            with pytest.raises(ZeroDivisionError):
                await serve(BrokenCore(), "sat", broker, "real", Journal(), print)
            await receive_through(devices, CoilCurrent)

    run(scene())


def test_malformed_input_is_reported_and_a_newcomer_gets_the_status(broker):
    async def scene():
        core, notices = FakeCore(sleep_s=1e6), []
        task = asyncio.create_task(serve(core, "sat", broker, "real", Journal(), notices.append))
        await until(lambda: notices)
        async with MqttTransport(broker, ["unused"]) as other:
            other.send([Packet("sat/sensor/wheel_x", b"{}", 1)])
        await until(lambda: core.cycles)
        async with open_link(broker, "sat", DEVICES_HEAR) as devices:
            devices.send([Hello(device="devices", time_s=START_S, clock="real")])
            await receive_through(devices, Status)
            assert len(core.cycles) == 1
            devices.send([wheel_speed()])
            await until(lambda: len(notices) == 2)
        task.cancel()
        await asyncio.wait([task])
        return notices[-1]

    assert "dropped: 1; the last was on sat/sensor/wheel_x" in run(scene())


def test_the_journal_keeps_its_own_keys_and_the_terminal_safe():
    file, console = io.StringIO(), io.StringIO()
    details = {"target": "\x1b[2JPalu", "event": "forged", "self": 1, "exc_info": True}
    event = Event(time_s=0, utc_s=START_S, event="planned", reason="in\nview", details=details)
    Journal(file=file, console=console).record(event)
    assert list(json.loads(file.getvalue()).items())[:4] == [
        ("time_utc", "2017-07-14T02:40:00.000000Z"),
        ("event", "planned"),
        ("reason", "in\nview"),
        ("target", "\x1b[2JPalu"),
    ]
    assert "Palu" in console.getvalue()
    assert console.getvalue().removesuffix("\n").isprintable()
