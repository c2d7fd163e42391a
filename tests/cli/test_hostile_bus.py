"""Real processes on a guarded Mosquitto: forgeries, floods and restarts of the broker."""

import asyncio
import csv
import json
import random
import signal
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from bus.codec import Encoder, Packet
from bus.credentials import Credentials
from bus.messages import ForceMode, GetParameters, HoldAutonomy, Refusals
from bus.mqtt import MqttTransport
from bus.signing import Signer
from ground.commanding import open_client
from ground.status import read_statuses
from tests.support.brokers import guard_broker, mosquitto, needs_mosquitto
from tests.support.commands import Command
from tests.support.waiting import receive, run, wait_until

pytestmark = [pytest.mark.accept, needs_mosquitto]

SPACECRAFT = "lapan-a3"
TELECOMMANDS = f"{SPACECRAFT}/telecommand/flight"


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._address = guard_broker(folder / "keys")

    def broker(self):
        return mosquitto(self.folder / "keys/broker")

    def command(self, role, *words):
        keys = self.folder / "keys" / role
        return Command(*words, "--broker", self._address, "--credentials", keys)

    def service(self):
        return self.command("flight", "run", "--state", self.folder / "state")

    def bridge(self):
        return self.command("bridge", "bridge", "--out", self.folder / "run")

    def address(self, role):
        keys = self.folder / "keys"
        credentials = Credentials(
            username=role,
            password=(keys / role / "password").read_text().strip(),
            ca_file=str(keys / role / "ca.crt"),
            signing_key=bytes.fromhex((keys / "ground/signing.key").read_text()),
        )
        return self._address._replace(credentials=credentials)

    def standing(self):
        return run(read_statuses(self.address("viewer"), SPACECRAFT)).get(SPACECRAFT)

    def wait_for_refusals(self, **counts):
        wait_until(lambda: (s := self.standing()) and s.service.refused == Refusals(**counts))

    def events(self):
        lines = (self.folder / "state/events.jsonl").read_text().splitlines()
        return [json.loads(line) for line in lines]

    def picture_error_deg(self):
        (capture,) = csv.DictReader((self.folder / "run/captures.csv").read_text().splitlines())
        return float(capture["error_deg"])


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def test_forged_replayed_and_retained_telecommands_are_refused_and_counted(bench):
    address = bench.address("ground")
    genuine = Encoder(SPACECRAFT, Signer(address.credentials.signing_key, SPACECRAFT)).encode

    def hold(command_id):
        return HoldAutonomy(time_s=0, command_id=command_id)

    async def publish(*packets, replies=0):
        async with MqttTransport(address, [f"{SPACECRAFT}/reply/+"]) as ground:
            ground.send(packets)
            await receive(ground, replies)

    with bench.broker():
        with bench.service() as service:
            service.wait_for("must be signed")
            run(publish(first := genuine(hold("once")), genuine(hold("once")), replies=2))
            unsigned = Encoder(SPACECRAFT).encode(hold("unsigned"))
            other_key = Encoder(SPACECRAFT, Signer(bytes(32), SPACECRAFT)).encode(hold("other"))
            altered = first._replace(payload=first.payload.replace(b"once", b"more"))
            run(publish(unsigned, other_key, altered, first, first))
            bench.wait_for_refusals(forged=3, replayed=2)
            service.finish(signal.SIGKILL)
        run(publish(genuine(hold("retained"))._replace(retain=True)))
        with bench.service() as service:
            service.wait_for("must be signed")
            run(publish(first))
            bench.wait_for_refusals(replayed=1, retained=1)
            with bench.command("viewer", "status") as status:
                assert status.finish() == 0
                assert "0 forged, 1 replayed, 1 retained" in status.output
    assert [event["command_id"] for event in bench.events() if "command_id" in event] == ["once"]


def junk(rng):
    """Noise, a cut reading, or a forgery, on the topics that the flight service needs."""
    forgery = Encoder(SPACECRAFT).encode(ForceMode(time_s=0, command_id="x", mode="safe")).payload
    topic = rng.choice([TELECOMMANDS, *(f"{SPACECRAFT}/sensor/{d}" for d in ("power", "gyro_x"))])
    return Packet(topic, rng.choice([rng.randbytes(rng.randrange(2000)), forgery[:-1], forgery]))


def test_under_a_flood_memory_stays_flat_and_the_picture_is_taken(bench):
    """For the whole flight each reading comes ten times; 100,000 bad messages span the picture."""
    rng, memory_mb, sent = random.Random(1), [], {"junk": 0, "copies": 0, "answered": 0}

    async def repeat_readings(flooder):
        seen = set()
        while True:
            for packet in await flooder.receive(None):
                if packet.payload[1:6] == b"\xa4type" and packet not in seen:
                    seen.add(packet)
                    is_reading = b"force_mode" not in packet.payload
                    flooder.send([packet] * 9 * is_reading)
                    sent["copies"] += 9 * is_reading

    async def flood(service, bridge):
        async with (
            MqttTransport(bench.address("bridge"), [f"{SPACECRAFT}/sensor/+"]) as flooder,
            open_client(bench.address("ground"), SPACECRAFT) as commander,
        ):
            repeating = asyncio.create_task(repeat_readings(flooder))
            await asyncio.sleep(80)
            while sent["junk"] < 100_000:
                memory_mb.append(psutil.Process(service.process.pid).memory_info().rss / 1e6)
                flooder.send(junk(rng) for _ in range(2000))
                sent["junk"] += 2000
                reply = await commander.send(GetParameters(time_s=0, command_id="get"))
                sent["answered"] += reply.accepted
                await asyncio.sleep(1.8)
            while bridge.process.poll() is None:
                await asyncio.sleep(0.5)
            repeating.cancel()
        memory_mb.append(psutil.Process(service.process.pid).memory_info().rss / 1e6)

    with bench.broker(), bench.service() as service, bench.bridge() as bridge:
        bridge.wait_for("command_accepted")
        asyncio.run(asyncio.wait_for(flood(service, bridge), 600))
        assert bridge.finish() == 0
        refused = bench.standing().service.refused
        assert service.finish(signal.SIGTERM) == 0
    error_deg = bench.picture_error_deg()
    print(f"\n{sent}, {refused}, {memory_mb[0]:.1f} to {max(memory_mb):.1f} MB, {error_deg} deg")
    assert sent["answered"] == 50
    assert refused.forged + refused.malformed > 90_000  # The broker may drop some itself.
    assert refused.excess > 0.9 * sent["copies"] > 0
    assert max(memory_mb) - memory_mb[0] < 5
    assert error_deg < 0.3
    assert sum(event["event"] == "bus_refused" for event in bench.events()) <= 5


def test_twenty_restarts_of_the_broker_are_survived(bench):
    """They are spread over the first 150 s, so that some fall in the slew."""
    rng = random.Random(2)
    with ExitStack() as stack, ExitStack() as broker:
        broker.enter_context(bench.broker())
        service, bridge = map(stack.enter_context, (bench.service(), bench.bridge()))
        bridge.wait_for("command_accepted")
        started_s = time.monotonic()
        for restart in range(1, 21):
            time.sleep(max(0, started_s + 7.4 * restart - time.monotonic()))
            broker.close()
            time.sleep(rng.uniform(0, 1))
            broker.enter_context(bench.broker())
            for process in (service, bridge):
                wait_until(lambda p=process, n=restart: p.output.count(" again\n") >= 2 * n)
            with bench.command("ground", "send", "get") as send:
                assert send.finish() == 0
        assert bridge.finish() == 0
        assert bench.standing().service.state == "running"
        assert service.finish(signal.SIGTERM) == 0
        assert bench.standing().service.state == "stopped"
    print(f"\n20 restarts, and the picture is {bench.picture_error_deg()} deg off")
    assert bench.picture_error_deg() < 0.3
