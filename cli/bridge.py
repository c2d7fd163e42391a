"""`onboard bridge`"""

import argparse
from functools import partial

from cli import options

SUMMARY = "put the simulator on a broker in real time, for `onboard run` to fly"

_SPEEDS = (0.01, 1000.0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "a scenario file (default: the bench scenario)")
    options.add_broker(parser)
    options.add_id(parser)
    options.add_engine(parser)
    options.add_out(parser, "runs/bridge")
    parser.add_argument(
        "--speed", metavar="N", type=float, default=1.0, help="times real time (default: 1)"
    )


def execute(args: argparse.Namespace) -> int:
    from cli.connecting import read_address
    from cli.flying import fly_live, prepare
    from config.shipped import BENCH_SCENARIO

    options.require_between("--speed", args.speed, *_SPEEDS)
    address = read_address(args)
    scenario = options.read_scenario(args, BENCH_SCENARIO)
    prepare(args.out, scenario.engine)
    from ground.flying.flights import bridge

    fly_live(scenario, args.out, partial(bridge, scenario, args.out, address, args.speed))
    return 0
