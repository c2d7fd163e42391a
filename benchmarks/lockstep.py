"""The rate of lockstep cycles over Mosquitto, beside bare aiomqtt exchanging the same packets."""

import argparse
import asyncio
import multiprocessing
import tempfile
import time
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from statistics import median

from benchmarks import bare_aiomqtt, bare_link
from benchmarks.cruise import SPACECRAFT, write_scenario
from benchmarks.exchange import Exchange, read_exchange
from benchmarks.figures import Figure, Limit, show
from benchmarks.processes import LOOPBACK, PATIENCE_S, mosquitto
from bus.address import Address
from config.scenario import Scenario
from config.scenario_reader import load_scenario
from ground.flying.flights import fly, fly_over_broker
from ground.flying.ground_segment import Observer

_WARM_UP_CYCLES = 20
_LIMIT = Limit(least=0.7, on_ratio=True)

_Drive = Callable[[int, Exchange], Awaitable[list[float]]]
_Answer = Callable[[int, Exchange], Awaitable[None]]


class _Stopwatch(Observer):
    def __init__(self) -> None:
        self.ends_s: list[float] = []

    def progress(self, elapsed_s: float) -> None:
        self.ends_s.append(time.perf_counter())


def _rate_hz(ends_s: Sequence[float]) -> float:
    return (len(ends_s) - 1 - _WARM_UP_CYCLES) / (ends_s[-1] - ends_s[_WARM_UP_CYCLES])


def _whole_loop_hz(scenario: Scenario, out: Path) -> float:
    stopwatch = _Stopwatch()
    with mosquitto() as port:
        asyncio.run(fly_over_broker(scenario, out, Address(LOOPBACK, port), stopwatch))
    return _rate_hz(stopwatch.ends_s)


def _answer(answer: _Answer, port: int, exchange: Exchange) -> None:
    asyncio.run(answer(port, exchange))


def _replayed_hz(drive: _Drive, answer: _Answer, exchange: Exchange) -> float:
    with mosquitto() as port:
        spawn = multiprocessing.get_context("spawn")
        flight = spawn.Process(target=_answer, args=(answer, port, exchange))
        flight.start()
        try:
            patience_s = PATIENCE_S + 0.01 * len(exchange.cycles)
            return _rate_hz(asyncio.run(asyncio.wait_for(drive(port, exchange), patience_s)))
        finally:
            flight.kill()
            flight.join()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=6.0, help="of flight (default: 6)")
    parser.add_argument("--rounds", type=int, default=7, help="(default: 7)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scenario = load_scenario(write_scenario(Path(folder, "flight.toml"), args.hours))
        direct, brokered = Path(folder, "direct"), Path(folder, "brokered")
        fly(scenario, direct)
        exchange = read_exchange(direct / "run.mcap", SPACECRAFT)
        rounds = [
            (
                _replayed_hz(bare_aiomqtt.drive, bare_aiomqtt.answer, exchange),
                _replayed_hz(bare_link.drive, bare_link.answer, exchange),
                _whole_loop_hz(scenario, brokered),
            )
            for _ in range(args.rounds)
        ]
        if (direct / "truth.csv").read_bytes() != (brokered / "truth.csv").read_bytes():
            raise SystemExit("the flight over the broker is not the one that was recorded")
    peer_hz, transport_hz, whole_hz = map(median, zip(*rounds, strict=True))
    cycles = len(exchange.cycles)
    packets = sum(len(asked) + len(answered) for asked, answered in exchange.cycles)
    title = (
        f"Lockstep over Mosquitto: {cycles} cycles of LAPAN-A3 at nadir, with "
        f"{packets / cycles:.1f} packets each; the median\nof {args.rounds} rounds. The transport "
        "is link, codec and protocol. The whole loop adds the simulator,\nthe flight core and the "
        "run's files. Peer: bare aiomqtt in two processes, with the same packets."
    )
    figures = [
        Figure("transport alone, cycles/s", transport_hz, peer_hz, _LIMIT),
        Figure("whole loop, cycles/s", whole_hz, peer_hz, _LIMIT),
    ]
    return int(not show(title, figures))


if __name__ == "__main__":
    raise SystemExit(main())
