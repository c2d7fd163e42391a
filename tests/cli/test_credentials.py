"""`onboard credentials`, and the commands on the Mosquitto that it sets up."""

import argparse
import json
import signal
import stat
from pathlib import Path

import psutil
import pytest

from bus import credentials
from bus.codec import Packet
from bus.mqtt import MqttTransport
from cli import options
from cli.connecting import read_address
from config.profile_reader import load_profile
from config.shipped import BENCH_SCENARIO
from ground.flying.flight_process import FlightProcess
from tests.support.brokers import free_port, guard_broker, mosquitto, needs_mosquitto, no_broker
from tests.support.commands import Command
from tests.support.waiting import run, wait_until

SECRET = "5ec2e7" * 10 + "abcd"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return tmp_path_factory.mktemp("keys")


@pytest.fixture(scope="module")
def guarded(keys):
    address = guard_broker(keys, client_certificates=True)
    with mosquitto(keys / "broker"):
        yield address


def address_of(*words):
    parser = argparse.ArgumentParser()
    options.add_broker(parser)
    return read_address(parser.parse_args(map(str, words)))


def secrets_in(keys):
    return [path.read_text().strip() for path in (*keys.glob("*/password"), *keys.glob("*/s*.key"))]


@needs_mosquitto
def test_the_folder_is_private_works_and_is_never_replaced(onboard):
    port, keys = free_port(), Path("my keys")
    exit_status, output, _ = onboard("credentials", keys, "--port", port, "--spacecraft", "a")
    assert exit_status == 0
    assert {stat.S_IMODE(path.stat().st_mode) for path in (keys, *keys.rglob("*"))} == {
        0o600,
        0o700,
    }
    holders = {path.parent.name for path in keys.glob("*/signing.key")}
    assert holders == {"flight", "ground", "bridge", "sim"}
    assert "topic write a/telecommand/+" in (keys / "broker/acl").read_text()
    before = secrets_in(keys)
    assert not any(secret in output for secret in before)
    assert onboard("credentials", keys)[0] == 2
    assert secrets_in(keys) == before

    async def connect():
        words = ("--broker", f"mqtts://localhost:{port}", "--credentials", keys / "viewer")
        async with MqttTransport(address_of(*words), ["#"]):
            pass

    with mosquitto(keys / "broker"):
        run(connect())


@pytest.mark.parametrize(
    "words",
    [("--listen", "a b"), ("--port", 0), ("--host", "a,DNS:b"), ("--spacecraft", "#")],
    ids=lambda words: words[0],
)
def test_a_bad_plan_writes_nothing(onboard, words):
    exit_status, _, errors = onboard("credentials", "keys", *words)
    assert (exit_status, len(errors.splitlines()), Path("keys").exists()) == (2, 1, False)


@needs_mosquitto
def test_each_role_writes_only_its_own_topics(guarded, keys):
    topics = ["acl/sensor/a", "acl/actuator/a", "acl/telecommand/a", "acl/service/a"]

    def connect(role):
        return MqttTransport(address_of("--broker", guarded, "--credentials", keys / role), topics)

    async def scene():
        async with connect("viewer") as viewer, connect("devices") as devices:
            for role in ("viewer", "ground", "devices", "flight", "sim"):
                async with connect(role) as client:
                    client.send(Packet(topic, role.encode(), 1) for topic in topics)
            seen = {viewer: [], devices: []}
            for client, last in ((viewer, topics[-1]), (devices, topics[1])):
                while (last, b"sim") not in seen[client]:
                    seen[client] += (packet[:2] for packet in await client.receive(None))
        return [[(t[4:-2], who) for t, who in pairs if who != b"sim"] for pairs in seen.values()]

    by_viewer, by_devices = run(scene())
    assert by_viewer == [
        ("telecommand", b"ground"),
        ("sensor", b"devices"),
        ("actuator", b"flight"),
        ("service", b"flight"),
    ]
    assert by_devices == [("actuator", b"flight")]


@needs_mosquitto
def test_an_operator_on_a_guarded_broker(guarded, keys, onboard, tmp_path):
    def acting(role, *words):
        return (*words, "--broker", guarded, "--credentials", keys / role)

    def service_state():
        statuses = json.loads(onboard(*acting("viewer", "status", "--json"))[1])
        return statuses and statuses[0]["service"]["state"]

    with Command(*acting("flight", "run", "--state", tmp_path / "state")) as service:
        service.wait_for("must be signed")
        wait_until(lambda: service_state() == "running")
        assert onboard(*acting("ground", "send", "set", "camera_alignment_deg=[0.1,-1]"))[0] == 0
        assert onboard(*acting("ground", "send", "calibrate"))[0] == 0
        output = onboard(*acting("ground", "send", "get"))[1]
        assert "camera_alignment_deg = [0.1, -1.0]" in output
        assert "calibrate_camera = true\n  calibrate_trackers = false" in output

        assert "give --signing-key-file" in onboard(*acting("viewer", "send", "hold"))[2]
        Path("other.key").write_text(SECRET)
        words = acting("ground", "send", "hold", "--signing-key-file", "other.key")
        assert "not its key" in onboard(*words)[2]

        service.finish(signal.SIGKILL)
        wait_until(lambda: service_state() == "lost")
        assert "gone: the broker lost it" in onboard(*acting("viewer", "status"))[1]
        written = service.output + (tmp_path / "state/events.jsonl").read_text()
    assert not any(secret in written for secret in secrets_in(keys))


@needs_mosquitto
def test_a_signed_run_records_telecommands_and_no_secret(guarded, keys, onboard):
    from mcap.reader import make_reader

    words = ("--broker", guarded, "--credentials", keys / "sim", "--hours", 0.002, "--out", "run")
    assert onboard("sim", BENCH_SCENARIO, *words)[0] == 0
    assert Path("run/events.jsonl").read_text().count("command_accepted") == 4
    with next(Path("run").glob("*.mcap")).open("rb") as file:
        recorded = b"".join(message.data for *_, message in make_reader(file).iter_messages())
    assert recorded.count(b"signature") == 4  # the upload, and the closing question
    written = recorded + b"".join(p.read_bytes() for p in Path("run").rglob("*") if p.is_file())
    for secret in secrets_in(keys):
        assert secret.encode() not in written
        assert bytes.fromhex(secret) not in written


def test_a_child_is_given_no_secret_in_the_open(tmp_path):
    (tmp_path / "secret").write_text(SECRET)
    files = ("--password-file", tmp_path / "secret", "--signing-key-file", tmp_path / "secret")
    with no_broker(listening=True) as mute:
        address = address_of("--broker", mute, "--username", "me", *files)
        with FlightProcess(load_profile("lapan-a3"), address) as flight:
            child = psutil.Process(flight._child.pid)
            assert SECRET not in f"{child.cmdline()} {child.environ()} {address} {address!r}"


@needs_mosquitto
def test_a_refusing_or_untrusted_broker_is_explained(guarded, keys, onboard, monkeypatch):
    viewer = ("status", "--broker", guarded, "--credentials", keys / "viewer")
    guard_broker(Path("other"))
    assert "not trusted" in onboard(*viewer, "--ca-file", "other/viewer/ca.crt")[2]
    monkeypatch.setenv("ONBOARD_PASSWORD", SECRET)
    exit_status, _, errors = onboard(*viewer)
    assert (exit_status, "refused the user name" in errors, SECRET in errors) == (2, True, False)
    monkeypatch.setattr(credentials, "HANDSHAKE_TIMEOUT_S", 0.05)
    with no_broker(listening=True) as mute:
        assert "no answer" in onboard(*viewer, "--broker", mute._replace(tls=True))[2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--password-file", "secret"), "needs a user name"),
        (("--password-file", SECRET), "--password-file: cannot read"),
        (("--signing-key-file", "empty"), "one line of text"),
        (("--signing-key-file", "secret"), "64 hexadecimal digits"),
        (("--ca-file", "secret"), "use mqtts://"),
        (("--cert-key-file", "secret"), "give --cert-file"),
        (("--credentials", "."), "one role's folder"),
    ],
)
def test_bad_credentials_are_refused_unquoted(onboard, words, cause):
    Path("secret").write_text(f"{SECRET}!")
    Path("empty").touch()
    with no_broker() as address:
        exit_status, _, errors = onboard("send", *words, "hold", "--broker", address)
    assert (exit_status, cause in errors, SECRET in errors) == (2, True, False)
