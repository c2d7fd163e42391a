"""Two spacecraft of one profile on one broker, each in processes of its own."""

import json
import signal

import pytest

from config.shipped import BENCH_SCENARIO
from tests.support.brokers import guard_broker, mosquitto, needs_mosquitto
from tests.support.commands import Command
from tests.support.waiting import wait_until

IDS = ("twin", "twin-2")  # One begins with the other.


@pytest.mark.accept
def test_two_runs_at_once_each_fly_as_they_would_alone(broker, onboard, tmp_path):
    def words(seed, out):
        return "sim", BENCH_SCENARIO, "--hours", 0.01, "--seed", seed, "--out", tmp_path / out

    with (
        Command(*words(1, IDS[0]), "--id", IDS[0], "--broker", broker) as first,
        Command(*words(2, IDS[1]), "--id", IDS[1], "--broker", broker) as second,
    ):
        assert (first.finish(), second.finish()) == (0, 0)
    for seed, name in enumerate(IDS, 1):
        assert onboard(*words(seed, "alone"))[0] == 0
        truth = (tmp_path / name / "truth.csv").read_bytes()
        assert truth == (tmp_path / "alone" / "truth.csv").read_bytes()
        assert json.loads((tmp_path / name / "summary.json").read_text())["spacecraft"] == name


@needs_mosquitto
def test_the_ground_tells_them_apart_on_a_guarded_broker(onboard, tmp_path):
    keys = tmp_path / "keys"
    address = guard_broker(keys, spacecraft=IDS)

    def role(name):
        return "--broker", address, "--credentials", keys / name

    def state(record):
        return record["service"] and record["service"]["state"]

    def standing():
        records = json.loads(onboard("status", "--json", *role("viewer"))[1])
        return {r["spacecraft"]: (r["targets_waiting"], state(r)) for r in records}

    def service(name):
        return Command("run", "--spacecraft", "lapan-a3", "--id", name, *role("flight"))

    with mosquitto(keys / "broker"), service(IDS[0]) as first, service(IDS[1]):
        wait_until(lambda: standing() == dict.fromkeys(IDS, (0, "running")))
        status, _, errors = onboard("send", "hold", *role("ground"))
        assert (status, "choose one of twin, twin-2" in errors) == (2, True)
        assert onboard("send", "--id", "twin-2", "add", "Palu", 1, 120, *role("ground"))[0] == 0
        assert "Palu" not in onboard("send", "--id", "twin", "list", *role("ground"))[1]
        assert first.finish(signal.SIGTERM) == 0
        wait_until(lambda: standing() == {"twin": (0, "stopped"), "twin-2": (1, "running")})


def test_an_id_must_be_one_level_of_a_topic(onboard):
    status, _, errors = onboard("sim", BENCH_SCENARIO, "--id", "a/#")
    assert (status, "is not a spacecraft id" in errors) == (2, True)
