"""How soon `onboard --help` answers, beside an interpreter that does nothing."""

import sys
from statistics import median

from benchmarks.figures import Figure, Limit, show
from benchmarks.processes import ONBOARD, cost_of

_RUNS = 21


def main() -> int:
    commands = [ONBOARD, "--help"], [sys.executable, "-c", "pass"]
    rounds = [[cost_of(command).wall_s for command in commands] for _ in range(_RUNS)]
    ours_s, peer_s = map(median, zip(*rounds, strict=True))
    figure = Figure("`onboard --help`, s", ours_s, peer_s, Limit(most=0.3))
    return int(not show(f"Wall time, the median of {_RUNS}. Peer: `python -c pass`.", [figure]))


if __name__ == "__main__":
    raise SystemExit(main())
