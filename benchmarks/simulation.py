"""`onboard sim` beside Basilisk on a day at nadir, then a long flight beside that day."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from benchmarks.cruise import ORBIT, PROFILE, SETTLING_H, cruise_figures, write_scenario
from benchmarks.figures import Figure, Limit, show
from benchmarks.processes import ONBOARD, Cost, cost_of, python_of

_WARM_UP_H = 0.1
_FIXED_CYCLE_S = 0.25
_MOST_GROWTH = 1.1  # of CPU time for each day flown, and of memory in all


def _fly(hours: float, longest_cycle_s: float | None = None) -> tuple[Cost, list[Figure]]:
    with tempfile.TemporaryDirectory() as folder:
        scenario = write_scenario(Path(folder, "day.toml"), hours, longest_cycle_s=longest_cycle_s)
        run = Path(folder, "run")
        cost = cost_of([ONBOARD, "sim", scenario, "--out", run])
        return cost, cruise_figures(run) if hours > SETTLING_H else []


def _fly_peer(hours: float) -> Cost:
    script = Path(__file__).with_name("basilisk_day.py")
    command = [python_of("basilisk"), script, PROFILE, ORBIT, str(hours)]
    cost_of([*command[:-2], "--help"])
    cost = cost_of(command)
    achieved = json.loads(next(line for line in cost.output.splitlines() if line.startswith("{")))
    print(
        "Basilisk flew {flown_s:.0f} s. In the second half it held nadir within "
        "{nadir_error_deg:.1g} deg, and its wheels within {wheel_error_rpm:.0f} rpm.".format_map(
            achieved
        )
    )
    return cost


def _costs(ours: Cost, peer: Cost, cpu: Limit | None, memory: Limit | None = None) -> list[Figure]:
    return [
        Figure("CPU time, s", ours.cpu_s, peer.cpu_s, cpu),
        Figure("peak memory, MB", ours.peak_mb, peer.peak_mb, memory),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0, help="of a day (default: 24)")
    parser.add_argument("--days", type=int, default=30, help="of the long flight; 0 leaves it out")
    parser.add_argument("--no-4-hz", action="store_true", help="leave out the fixed cycle")
    args = parser.parse_args()
    if args.hours < 2:
        sys.exit("--hours: Basilisk needs 2 to bring its wheels to speed")
    print(
        "Whole processes: user and system time, with start-up and every output file. A short "
        "flight\nfirst warms numba's cache. "
        f"Cruise figures are from truth.csv after {SETTLING_H:g} h."
    )
    _fly(_WARM_UP_H)
    peer = _fly_peer(args.hours)
    day, cruise = _fly(args.hours)
    title = f"LAPAN-A3 at nadir for {args.hours:g} h"
    figures = _costs(day, peer, Limit(most=1, on_ratio=True)) + cruise
    passes = show(f"{title}. Peer: Basilisk at 4 Hz.", figures)
    if not args.no_4_hz:
        fixed, cruise = _fly(args.hours, _FIXED_CYCLE_S)
        figures = _costs(fixed, peer, None) + cruise
        passes &= show(f"{title}, with the cycle fixed at 4 Hz. Peer: Basilisk.", figures)
    if args.days:
        long, cruise = _fly(args.days * args.hours)
        cpu = Limit(most=round(_MOST_GROWTH * args.days, 1), on_ratio=True)
        figures = _costs(long, day, cpu, Limit(most=_MOST_GROWTH, on_ratio=True)) + cruise
        passes &= show(f"{title} times {args.days}. Peer: the first flight above.", figures)
    return int(not passes)


if __name__ == "__main__":
    raise SystemExit(main())
