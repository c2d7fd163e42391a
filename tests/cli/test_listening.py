"""`onboard status` and `onboard watch`."""

import json
import math
import signal
import subprocess
import sys

import msgpack

from bus.codec import Encoder, Packet
from bus.mqtt import MqttTransport
from ground import status as ground_status
from tests.support.commands import Command
from tests.support.fakes import status
from tests.support.waiting import PATIENCE_S, receive, run


def retain(address, *packets):
    async def publish():
        async with MqttTransport(address, ["#"]) as transport:
            transport.send(packet._replace(retain=True) for packet in packets)
            await receive(transport, len(packets))

    run(publish())


def test_status_shows_every_spacecraft_or_one(onboard, broker):
    busy = status(mode="slew", next_target="\x1b[2JPalu", rate_body_rad_s=(0.0, 0.01, 0.0))
    noise = Packet("not an id/status/flight", b"?")
    retain(broker, Encoder("b").encode(busy), Encoder("a").encode(status()), noise)
    exit_status, output, _ = onboard("status", "--broker", broker, "--json")
    assert exit_status == 0
    assert [(s["spacecraft"], s["mode"]) for s in json.loads(output)] == [
        ("a", "nadir"),
        ("b", "slew"),
    ]
    _, output, _ = onboard("status", "--broker", broker, "--spacecraft", "b")
    assert r"\x1b[2JPalu" in output
    assert "0.573 deg/s" in output
    assert "nadir" not in output


def test_no_status_is_no_result(onboard, broker, monkeypatch):
    monkeypatch.setattr(ground_status, "_LISTEN_S", 0.05)
    exit_status, output, errors = onboard("status", "--broker", broker, "--json")
    assert (exit_status, json.loads(output)) == (1, [])
    assert "has no status" in errors


def test_watch_shows_whatever_matches_its_filter(onboard, broker):
    retain(
        broker,
        Packet("sat/x/odd", msgpack.packb({"level": math.nan, "raw": b"\xff", "text": "\x9b"})),
        Packet("sat/x/junk", b"\xc1"),
        Packet("sat/y/unwanted", b"\x01"),
        Packet("other/x/unwanted", b"\x01"),
    )
    args = ("watch", "x/#", "--broker", broker, "--spacecraft", "sat", "--count", 2)
    exit_status, output, _ = onboard(*args, "--json")
    records = {record.pop("topic"): record for record in map(json.loads, output.splitlines())}
    assert exit_status == 0
    assert records == {
        "sat/x/junk": {"retained": True, "error": "not MessagePack", "bytes": 1},
        "sat/x/odd": {
            "retained": True,
            "message": {"level": "nan", "raw": r"b'\xff'", "text": "\x9b"},
        },
    }
    assert r'text="\x9b"' in onboard(*args)[1]


def test_watch_ends_quietly_on_ctrl_c(broker):
    with Command("watch", "--broker", broker) as watch:
        watch.wait_for("watching")
        assert watch.finish(signal.SIGINT) == 0
        assert len(watch.output.splitlines()) == 1


def test_watch_ends_quietly_when_its_pipe_is_closed(broker):
    command = [sys.executable, "-m", "cli", "watch", "--broker", str(broker)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as watch:
        watch.stdout.close()
        retain(broker, Encoder("sat").encode(status()))
        assert watch.wait(PATIENCE_S) == 0
        assert len(watch.stderr.readlines()) == 1
