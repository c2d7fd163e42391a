"""`onboard run` from the plain install, in real time: it cruises, slews, plans and restarts."""

import argparse
import asyncio
import json
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.cruise import SPACECRAFT, made_up, write_scenario
from benchmarks.figures import Figure, Limit, show
from benchmarks.processes import (
    LOOPBACK,
    ONBOARD,
    PATIENCE_S,
    Command,
    cpu_s,
    mosquitto,
    peak_mb,
    python_of,
    running,
)
from bus.address import Address
from bus.link import Link, open_link
from bus.messages import CancelTargets, Event, ForceMode, Message, ResumeAutonomy, Status
from bus.topics import FLIGHT_HEARS, kind_filter
from ground.upload import target_commands

_HERE = Path(__file__).parent
_TARGETS = 1000
_ROLL_DEG = 60.0
_SETTLING_S = 20.0
_TO_NADIR_S = 600.0

_Process = subprocess.Popen[bytes]


class _Operator:
    """Takes the service through each phase, and measures the share of a core that it uses."""

    def __init__(self, link: Link, service: _Process, peer: _Process) -> None:
        self._link = link
        self._processes = service, peer

    async def cruise(self, duration_s: float) -> tuple[float, ...]:
        await self._until_mode("nadir", _TO_NADIR_S)
        await asyncio.sleep(_SETTLING_S)
        start = self._meters()
        await asyncio.sleep(duration_s)
        return self._percent_since(start)

    async def slew(self) -> tuple[float, ...]:
        order = ForceMode(time_s=0.0, command_id="roll", mode="observation", roll_deg=_ROLL_DEG)
        self._link.send([order])
        await self._until_mode("slew")
        start = self._meters()
        await self._until_mode("observation")
        percents = self._percent_since(start)
        self._link.send([ResumeAutonomy(time_s=0.0, command_id="resume")])
        return percents

    async def plan(self, seed: int) -> None:
        self._link.send([CancelTargets(time_s=0.0, command_id=f"cancel-{seed}", all=True)])
        await asyncio.sleep(1.0)
        self._link.send(target_commands(made_up(_TARGETS, seed), f"list-{seed}"))
        await self._until(
            lambda m: (
                isinstance(m, Event) and m.event == "planned" and m.details["targets"] == _TARGETS
            )
        )

    def _meters(self) -> tuple[float, list[float]]:
        return time.monotonic(), [cpu_s(process) for process in self._processes]

    def _percent_since(self, start: tuple[float, list[float]]) -> tuple[float, ...]:
        (start_s, before_s), (end_s, after_s) = start, self._meters()
        return tuple(100 * np.subtract(after_s, before_s) / (end_s - start_s))

    async def _until_mode(self, mode: str, patience_s: float = PATIENCE_S) -> None:
        await self._until(lambda m: isinstance(m, Status) and m.mode == mode, patience_s)

    async def _until(
        self, is_it: Callable[[Message], bool], patience_s: float = PATIENCE_S
    ) -> None:
        async with asyncio.timeout(patience_s):
            while not any(map(is_it, await self._link.receive(None))):
                pass


@contextmanager
def _ready(command: Command) -> Iterator[tuple[_Process, float]]:
    """A running process, and how long it took to tell its supervisor that it was ready."""
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor,
    ):
        supervisor.bind(path := f"{folder}/notify")
        supervisor.settimeout(PATIENCE_S)
        started_s = time.monotonic()
        with running(command, {"NOTIFY_SOCKET": path}) as process:
            while supervisor.recv(100) != b"READY=1":
                pass
            yield process, time.monotonic() - started_s


async def _operate(
    address: Address, service: _Process, peer: _Process, cruise_s: float, plans: int
) -> list[Figure]:
    async with open_link(address, SPACECRAFT, ("status", "event")) as link:
        operator = _Operator(link, service, peer)
        cruise, slew = await operator.cruise(cruise_s), await operator.slew()
        for seed in range(plans):
            await operator.plan(seed)
    return [
        Figure("CPU in cruise, % of a core", *cruise, Limit(most=2)),
        Figure("CPU in a slew, % of a core", *slew, Limit(most=10)),
        Figure("peak memory, MB", peak_mb(service), peak_mb(peer), Limit(most=100)),
    ]


def _planning_figures(log: Path) -> list[Figure]:
    """A cycle that takes in targets waits for the disk before it answers, and does no planning."""
    wall_s, own_s, uploads = np.array(json.loads(log.read_text())).T
    wall_ms, cpu_ms = 1e3 * wall_s[uploads == 0], 1e3 * own_s[uploads == 0]
    return [
        Figure("cycles while it plans", len(wall_ms)),
        Figure("  median, ms", np.median(wall_ms)),
        Figure("  p99, ms", np.percentile(wall_ms, 99), limit=Limit(most=10)),
        Figure("  p99 of their CPU time, ms", np.percentile(cpu_ms, 99)),
        Figure("  longest, ms", wall_ms.max()),
        Figure("cycles that store an upload", uploads.sum()),
        Figure("  median, ms", 1e3 * np.median(wall_s[uploads > 0])),
        Figure("p99 of both kinds, ms", 1e3 * np.percentile(wall_s, 99)),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cruise-s", type=float, default=60.0, help="(default: 60)")
    parser.add_argument("--plans", type=int, default=5, help="of 1,000 targets (default: 5)")
    args = parser.parse_args()
    python = python_of("plain")
    with tempfile.TemporaryDirectory() as name, mosquitto() as port:
        folder, address = Path(name), Address(LOOPBACK, port)
        scenario = write_scenario(folder / "flight.toml", 2.0, settled=True)
        broker, log = ["--broker", str(address)], folder / "cycles.json"
        run = ["run", "--spacecraft", SPACECRAFT, "--state", folder / "state", *broker]
        filters = [kind_filter(SPACECRAFT, kind) for kind in FLIGHT_HEARS]
        with (
            _ready([python, "-P", _HERE / "bare_listener.py", str(port), *filters]) as listener,
            _ready([python, "-P", _HERE / "timed_service.py", log, *run]) as (service, new_s),
            running([ONBOARD, "bridge", scenario, "--out", folder / "run", *broker]),
        ):
            peer, peer_s = listener
            figures = asyncio.run(_operate(address, service, peer, args.cruise_s, args.plans))
        with _ready([python.with_name("onboard"), *run]) as (_, again_s):
            figures += [
                Figure("ready with an empty store, s", new_s, peer_s, Limit(most=2)),
                Figure(
                    f"ready with {_TARGETS:,} targets stored, s", again_s, peer_s, Limit(most=2)
                ),
                *_planning_figures(log),
            ]
    title = (
        "The flight service of LAPAN-A3 with a store, against `onboard bridge` over Mosquitto.\n"
        f"It cruises for {args.cruise_s:g} s, rolls by {_ROLL_DEG:g} deg, and plans {args.plans} "
        f"lists of {_TARGETS:,} targets.\n"
        "Peer: numpy and aiomqtt, only listening to the same topics."
    )
    return int(not show(title, figures))


if __name__ == "__main__":
    raise SystemExit(main())
