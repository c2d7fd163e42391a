"""Real processes: the flight service killed at random, and a reset on either transport."""

import asyncio
import csv
import json
import multiprocessing
import random
import signal
import time
from collections import Counter
from contextlib import contextmanager

import pytest

from bus import messages as msg
from bus.link import open_link
from cli.main import main
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO
from config.times import format_utc
from tests.support.brokers import needs_mosquitto, running_broker
from tests.support.commands import Command
from tests.support.desks import add, command
from tests.support.orbits import target_abeam
from tests.support.waiting import PATIENCE_S

pytestmark = pytest.mark.accept

BENCH = load_scenario(BENCH_SCENARIO)
SPEED = 8
KILLS = 100
PLACES = {f"place {n}": BENCH.start_utc_s + 90 + 15 * n for n in range(170)}


def write_scenario(folder, hours, places=PLACES, rest=""):
    rows = ["name,lat,lon,not_after"]
    for name, utc_s in places.items():
        place = target_abeam(BENCH.elements, utc_s, 1.0)
        rows.append(f"{name},{place.lat_deg},{place.lon_deg},{format_utc(utc_s + 3000)}")
    (folder / "places.csv").write_text("\n".join(rows))
    (folder / "run.toml").write_text(
        f'spacecraft = "lapan-a3"\norbit = "{BENCH_SCENARIO.with_name("lapan-a3.tle")}"\n'
        f'start = {format_utc(BENCH.start_utc_s)}\nduration_h = {hours}\ntargets = "places.csv"\n'
        f'initial.state = "nadir"\nflight.min_sun_elevation_deg = -90\n{rest}'
    )
    return folder / "run.toml"


def captured(out):
    return [
        row["target"] for row in csv.DictReader((out / "captures.csv").read_text().splitlines())
    ]


@contextmanager
def service(broker, state):
    """`onboard run` until `kill -9`. It is forked with its imports done, to start quickly."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        [
            "cli.main",
            "cli.connecting",
            "onboard.core",
            "onboard.service.shell",
            "onboard.store.folder",
        ]
    )
    words = ["run", "--broker", str(broker), "--state", str(state)]
    process = context.Process(target=main, args=(words,))
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()
    assert process.exitcode == -signal.SIGKILL


class Operator:
    """Sends one telecommand after another, each until it is answered, and notes what was."""

    def __init__(self, link, rng):
        self._link, self._rng = link, rng
        self.targets, self.tags, self.parameters, self.answers = [], [], {}, 0
        self.unanswered = None

    async def wait_for(self, wanted, limit_s):
        deadline_s = time.monotonic() + limit_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            if found := next(filter(wanted, await self._link.receive(left_s)), None):
                return found
        return None

    async def ask(self, sent, limit_s=PATIENCE_S):
        deadline_s, reply = time.monotonic() + limit_s, None
        while reply is None and (left_s := deadline_s - time.monotonic()) > 0:
            self._link.send([sent])
            reply = await self.wait_for(
                lambda m: isinstance(m, msg.Reply) and m.command_id == sent.command_id,
                min(0.15, left_s),
            )
        return reply

    async def work(self, limit_s):
        deadline_s = time.monotonic() + limit_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            self.unanswered = self.unanswered or self._next()
            await self.finish(left_s)

    async def finish(self, limit_s=PATIENCE_S):
        if not ((sent := self.unanswered) and (reply := await self.ask(sent, limit_s))):
            return
        # Done twice, a cancellation would be refused, and a target would not be new.
        assert reply.accepted and not reply.reason.startswith("0 of"), reply
        self.unanswered, self.answers = None, self.answers + 1
        match sent:
            case msg.AddTargets():
                self.targets.append(sent.targets[0].name)
            case msg.CancelTargets():
                self.targets.remove(sent.names[0])
            case msg.SetParameters():
                self.parameters = sent.values
            case _:
                self.tags.append(sent.command_id)

    async def waiting_targets(self):
        names = []
        while page := (await self.ask(command(msg.ListTargets, first=len(names)))).targets:
            names += [state.request.name for state in page]
        return names

    def _next(self):
        draw = self._rng.random()
        if draw < 0.03 and len(self.tags) < 50:
            return command(msg.HoldAutonomy, execute_at_utc_s=4e9)
        if draw < 0.2:
            return command(msg.SetParameters, values={"resume_battery_percent": 50 + draw})
        if draw < 0.55 and self.targets:
            return command(msg.CancelTargets, names=(self._rng.choice(self.targets),))
        return add(f"later {self.answers}", not_before_utc_s=4e9)


def is_event(name):
    return lambda message: isinstance(message, msg.Event) and message.event == name


@needs_mosquitto
def test_a_hundred_kills_lose_nothing_acknowledged_and_take_no_picture_twice(tmp_path):
    rng, state, out = random.Random(7), tmp_path / "state", tmp_path / "out"

    async def operate(broker, bridge):
        async with open_link(broker, "lapan-a3", ("reply", "event")) as link:
            operator = Operator(link, rng)
            for life in range(KILLS):
                with service(broker, state):
                    if life % 8:  # at any moment from its start, under a stream of telecommands
                        await operator.work(rng.uniform(0, 0.9))
                    else:  # between a trigger and the saving of its picture
                        await operator.wait_for(is_event("camera_triggered"), 12 if life else 60)
                        await asyncio.sleep(rng.uniform(0, 2.5) / SPEED)
            with service(broker, state):
                await operator.finish()
                await operator.ask(command(msg.HoldAutonomy))
                await asyncio.sleep(20 / SPEED)
                assert bridge.finish(signal.SIGTERM) == 0
                values = (await operator.ask(command(msg.GetParameters))).parameters
                assert operator.parameters.items() <= values.items()
                for tag in operator.tags:
                    assert (await operator.ask(command(msg.CancelCommand, waiting_id=tag))).accepted
                return operator, await operator.waiting_targets()

    scenario = write_scenario(tmp_path, 1)
    with (
        running_broker() as broker,
        Command("bridge", scenario, "--broker", broker, "--out", out, "--speed", SPEED) as bridge,
    ):
        bridge.wait_for("waiting for the flight service")
        operator, waiting = asyncio.run(operate(broker, bridge))
        assert "uploading again" not in bridge.output

    pictures = captured(out)
    events = map(json.loads, (state / "events.jsonl").read_text().splitlines())
    told = Counter(
        (event["event"], event["reason"].partition(";")[0].partition(", and is kept")[0])
        for event in events
        if event["event"].startswith(("store_", "picture_taken", "picture_unconfirmed"))
    )
    print(f"\nresult: {operator.answers} telecommands, {len(pictures)} pictures, {told}")
    assert sorted(pictures + waiting) == sorted([*PLACES, *operator.targets])
    assert len(pictures) >= 4 and operator.answers >= KILLS


def test_a_reset_gives_the_same_truth_in_process_and_over_a_broker(tmp_path):
    reset = '[[fault]]\ndevice = "computer"\nkind = "reset"\n'
    places = {"early": BENCH.start_utc_s + 90, "late": BENCH.start_utc_s + 170}
    faults = f"{reset}at_h = 0.0248\n{reset}at_h = 0.03\nduration_h = 0.002\n"
    scenario = write_scenario(tmp_path, 0.05, places, faults)
    for name, flags in (("here", ()), ("there", ("--broker", "embedded"))):
        with Command("sim", scenario, "--out", tmp_path / name, *flags) as sim:
            assert sim.finish() == 0
        assert (tmp_path / name / "events.jsonl").read_text().count('"restarted"') == 2
    assert (tmp_path / "here/truth.csv").read_text() == (tmp_path / "there/truth.csv").read_text()
    assert captured(tmp_path / "here") == list(places)
