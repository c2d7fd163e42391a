"""Each kind of bad input gives one message and exit status 2."""

import subprocess
import sys
from pathlib import Path

import pytest

from bus import mqtt
from config.shipped import BENCH_SCENARIO
from tests.support.brokers import no_broker

SIM = ("sim", BENCH_SCENARIO)
NEEDING_A_BROKER = [SIM, ("run",), ("bridge",), ("status",), ("watch",)]


def assert_refused(outcome, *words):
    exit_status, _, errors = outcome
    (message,) = (line for line in errors.splitlines() if "loading the simulator" not in line)
    assert exit_status == 2
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("args", "name", "content"),
    [
        (("sim",), "bad.toml", "spacecraft = "),
        ((*SIM, "--spacecraft"), "bad.toml", 'name = "sat"'),
        ((*SIM, "--orbit"), "bad.tle", "1 2 3"),
        ((*SIM, "--targets"), "bad.csv", "name,lat,lon\nPalu,119.9,-0.9"),
    ],
)
def test_a_bad_or_missing_file_is_named(onboard, args, name, content):
    assert_refused(onboard(*args, name), name)
    Path(name).write_text(content)
    assert_refused(onboard(*args, name), name)
    assert not Path("runs").exists()


@pytest.mark.parametrize("args", NEEDING_A_BROKER, ids=lambda args: args[0])
def test_a_broker_that_cannot_be_used_is_named(onboard, args, monkeypatch):
    monkeypatch.setattr(mqtt, "ANSWER_TIMEOUT_S", 0.1)
    assert_refused(onboard(*args, "--broker", "ftp:"), "'ftp:'", "mqtt://HOST:PORT")
    with no_broker() as address:
        assert_refused(onboard(*args, "--broker", address), str(address), "nothing is listening")
    with no_broker(listening=True) as address:
        assert_refused(onboard(*args, "--broker", address), str(address), "no answer")
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("bridge", "--speed", "nan"), "--speed"),
        (("bridge", "--speed", "0"), "--speed"),
        (("bridge", "--out", "file/run"), "is not a folder"),
        (("run", "--state", "file"), "cannot keep the state"),
        (("run", "--spacecraft", "lapan-a9"), "lapan-a9"),
        ((*SIM, "--out", "."), "not empty"),
        ((*SIM, "--hours", "-1"), "--hours"),
        (("status", "--spacecraft", "#"), "not a spacecraft id"),
        (("watch", "a/#/b"), "not a topic filter"),
        (("watch", "--count", "0"), "--count"),
    ],
)
def test_a_bad_option_is_named(onboard, args, words):
    Path("file").touch()
    with no_broker() as address:
        assert_refused(onboard(*args, "--broker", address), words)


def test_a_missing_extra_gives_the_command_that_installs_it(onboard, monkeypatch):
    monkeypatch.setitem(sys.modules, "msgpack", None)
    monkeypatch.delitem(sys.modules, "ground.traffic", raising=False)
    with no_broker() as address:
        assert_refused(onboard("watch", "--broker", address), 'pip install ".[sim,ground]"')


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cli", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "cli.main" in loaded
    assert not loaded & {"asyncio", "msgspec", "numpy", "rich"}
