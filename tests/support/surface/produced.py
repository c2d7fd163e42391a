"""The parts of the public interface that are read from what the commands write.

Each function runs commands in the working directory, which should be an empty one.
"""

import csv
import json
from collections.abc import Iterator
from pathlib import Path

from bus.codec import Encoder
from bus.mqtt import MqttTransport
from tests.support.brokers import running_broker
from tests.support.commands import run_here
from tests.support.fakes import status
from tests.support.manual import ROOT
from tests.support.skies import write_picture
from tests.support.waiting import receive, run

_SCENARIO = ROOT / "tests" / "fixtures" / "format-1" / "scenario.toml"
_DAYS = ROOT / "examples" / "compare" / "lapan-a3.toml"
# The keys inside these are data, or those of a message.
_OPAQUE = ("pictures_a_pass", "drawn", "delays_s", "recorded", "replayed", "message", "service")


def _keys(path: str, value: object) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _keys(f"{path}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from () if key in _OPAQUE else _keys(f"{path}.{key}", item)


def _printed(command: str, *args: object) -> Iterator[str]:
    return _keys(f"{command} --json", json.loads(run_here(command, *args, "--json").output))


def _folder(folder: str) -> Iterator[str]:
    for path in sorted(Path(folder).iterdir()):
        name = f"{folder}/{path.name}"
        if path.name in ("progress.jsonl", "tally.json"):  # Their formats are private.
            continue
        yield name
        if path.suffix == ".csv":
            header = next(csv.reader(path.read_text("utf-8").splitlines()))
            yield from (f"{name}: {column}" for column in header)
        elif path.suffix == ".json":
            yield from _keys(name, json.loads(path.read_bytes()))
        elif path.name == "events.jsonl":
            events = [json.loads(line) for line in path.read_bytes().splitlines()]
            yield from (f"{name}: {key}" for key in events[0] if all(key in e for e in events))


def run_folder() -> Iterator[str]:
    run_here("sim", _SCENARIO, "--hours", 0.002, "--out", "run")
    yield from _folder("run")
    yield from _printed("replay", "run", "--spacecraft", "diwata-2")


def planning() -> Iterator[str]:
    for command in ("access", "plan", "passes", "check"):
        yield from _printed(command, _DAYS, "--hours", 24)
    Path("plan").mkdir()
    run_here("plan", _SCENARIO, "--hours", 0.002, "--out", "plan/plan.csv")
    yield from _folder("plan")


def starid() -> Iterator[str]:
    write_picture("sky.png", field_deg=16)
    yield from _printed("starid", "sky.png", "--fov", 16)


def listening() -> Iterator[str]:
    async def retain(address):
        async with MqttTransport(address, ["#"]) as transport:
            transport.send([Encoder("sat").encode(status())])
            await receive(transport, 1)

    with running_broker() as address:
        run(retain(address))
        yield from _printed("status", "--broker", address)
        yield from _printed("watch", "--broker", address, "--count", 1)


def campaigns() -> Iterator[str]:
    for command in ("campaign", "compare"):
        flight = (ROOT / "config" / "data" / "scenarios" / "bench.toml", "--runs", 1)
        run_here(command, *flight, "--workers", 1, "--out", command)
        yield from _folder(command)


def validation() -> Iterator[str]:
    return _printed("validate")


SECTIONS = (run_folder, planning, starid, listening)
SLOW_SECTIONS = (campaigns, validation)
