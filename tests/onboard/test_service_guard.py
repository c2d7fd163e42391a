"""The service's signatures, reports and watchdog, round a stand-in core."""

import asyncio
import errno
import io
import os
import socket
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import pytest

from bus import mqtt
from bus.codec import Encoder
from bus.credentials import Credentials
from bus.cycle import Instant
from bus.link import open_link
from bus.messages import Refusals, Telecommand
from bus.mqtt import MqttTransport
from bus.signing import Signer
from ground.status import read_statuses
from onboard.service import shell
from onboard.service.counter_file import FILE_NAME, open_counter
from onboard.service.guard import Guard
from onboard.service.journal import Journal
from onboard.service.watchdog import Watchdog
from tests.support.brokers import LOOPBACK, running_broker
from tests.support.fakes import FakeCore, telecommand, wheel_speed
from tests.support.waiting import receive, run, until

KEY = bytes(range(32))


def signed(command_id):
    return Encoder("sat", Signer(KEY, "sat")).encode(telecommand(command_id))


def commands_of(core):
    return [m.command_id for _, inbox in core.cycles for m in inbox if isinstance(m, Telecommand)]


@pytest.fixture(autouse=True)
def prompt_reports(monkeypatch):
    monkeypatch.setattr(shell, "_REPORT_CHANGES_S", 0.01)


@asynccontextmanager
async def serving(core, address, journal=None, **options):
    notices = []
    work = shell.serve(
        core, "sat", address, "real", journal or Journal(), notices.append, **options
    )
    task = asyncio.create_task(work)
    try:
        await until(lambda: notices or task.done())
        yield notices
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task


def test_the_counter_is_on_disk_before_the_core_acts_and_bars_a_replay_after_a_restart(
    broker, tmp_path
):
    stored = []

    class Witness(FakeCore):
        def step(self, now, inbox):
            stored.extend((tmp_path / FILE_NAME).read_bytes()[6:14] for _ in inbox)
            return super().step(now, inbox)

    async def scene():
        core, address = Witness(), broker._replace(credentials=Credentials(signing_key=KEY))
        async with MqttTransport(broker, ["unused"]) as other:
            async with serving(core, address, counter=open_counter(tmp_path)):
                ahead = Signer(KEY, "sat", clock=lambda: 2**60)
                other.send([first := Encoder("sat", ahead).encode(telecommand("first"))])
                await until(lambda: commands_of(core))
            async with (
                open_link(address, "sat", ["reply", "event"]) as ground,
                serving(core, address, counter=open_counter(tmp_path)),
            ):
                other.send([first])
                while not any(m.event == "bus_refused" for m in await receive(ground, 1)):
                    pass
                ground.send([telecommand("second")])
                await until(lambda: len(commands_of(core)) == 2)
        return commands_of(core), (await read_statuses(broker, "sat"))["sat"].service

    commands, report = run(scene())
    assert commands == ["first", "second"]
    assert [int.from_bytes(counter) for counter in stored] == [2**60, 2**60 + 1]
    assert (report.state, report.refused) == ("stopped", Refusals(replayed=1))


def test_telecommands_wait_for_a_disk_that_works(tmp_path):
    guard = Guard("sat", KEY, open_counter(tmp_path), (), print, real_time=True)
    (obstacle := tmp_path / f"{FILE_NAME}.new").mkdir()
    for _ in range(2):
        assert guard.commit([guard.gate.admit(signed("a")), wheel_speed()]) == [wheel_speed()]
    assert [event.event for event in guard.events(Instant(0, 0))] == ["counter_unsaved"]
    obstacle.rmdir()
    assert len(guard.commit([guard.gate.admit(signed("a"))])) == 1


def test_refusals_make_few_events():
    guard, events = Guard("sat", KEY, open_counter(None), (), print, real_time=True), []
    for _ in range(1500):
        guard.gate.admit(Encoder("sat").encode(telecommand("forged")))
        events += guard.events(Instant(0, 0))
    assert [event.details["forged"] for event in events] == [1, 10, 100, 1000]


def test_the_watchdog_is_fed_through_a_long_sleep_and_only_by_completed_cycles(broker):
    news, name = [], f"onboard-test-{os.getpid()}"

    class Failing(FakeCore):
        def step(self, now, inbox):
            with suppress(BlockingIOError):
                while True:
                    news.append(supervisor.recv(100))
            if len(self.cycles) == 3:
                raise ZeroDivisionError
            return super().step(now, inbox)

    async def scene():
        watchdog = Watchdog({"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "1"})
        with pytest.raises(ZeroDivisionError):
            await shell.serve(
                Failing(1e6), "sat", broker, "real", Journal(), print, watchdog=watchdog
            )
        return (await read_statuses(broker, "sat"))["sat"].service.state

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
        supervisor.bind(f"\0{name}")
        supervisor.setblocking(False)
        assert run(scene()) == "failed"
        assert [*news, supervisor.recv(100)] == [b"READY=1", *[b"WATCHDOG=1"] * 3, b"STOPPING=1"]


@pytest.mark.parametrize("odd", [{"WATCHDOG_PID": "0"}, {"WATCHDOG_USEC": "soon"}])
def test_a_watchdog_that_is_not_ours_or_has_no_listener_does_no_harm(odd, tmp_path):
    watchdog = Watchdog({"NOTIFY_SOCKET": str(tmp_path / "none"), "WATCHDOG_USEC": "1"} | odd)
    watchdog.ready()
    assert watchdog.period_s == float("inf")


def test_a_full_disk_does_not_stop_the_flight(broker):
    class FullDisk(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left")

    async def scene():
        async with serving(core := FakeCore(0.001), broker, Journal(file=FullDisk())) as notices:
            await until(lambda: len(core.cycles) > 3)
        return notices[1:]

    assert run(scene()) == ["events cannot be written down: No space left"]


def test_the_service_outlasts_a_mute_broker_and_says_again_how_it_stands(monkeypatch):
    hung_up = []

    async def never_answer(reader, writer):
        await reader.read()
        hung_up.append(writer.close())

    async def scene():
        core = FakeCore(1e6)
        async with AsyncExitStack() as stack:
            with running_broker() as address:
                await stack.enter_async_context(serving(core, address))
                await until(lambda: core.cycles)
            with monkeypatch.context() as patch:
                patch.setattr(mqtt, "ANSWER_TIMEOUT_S", 0.05)
                async with await asyncio.start_server(never_answer, LOOPBACK, address.port):
                    await until(lambda: len(hung_up) >= 2)
            with running_broker(address.port):
                async with MqttTransport(address, ["sat/status/+", "sat/service/+"]) as ground:
                    heard = await receive(ground, 2)
                    assert len(core.cycles) == 1
                    while not commands_of(core):
                        ground.send([signed("after")])
                        await asyncio.sleep(0.05)
        return {packet.topic for packet in heard}

    assert run(scene()) == {"sat/status/flight", "sat/service/flight"}
