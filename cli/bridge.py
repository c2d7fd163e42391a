"""`onboard bridge`"""

import argparse

from cli import options
from config.errors import InputError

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
    from cli.display import RunDisplay
    from cli.flying import prepare
    from config.shipped import BENCH_SCENARIO
    from onboard.service.signals import run_until_signalled

    slowest, fastest = _SPEEDS
    if not slowest <= args.speed <= fastest:
        raise InputError(f"--speed: {args.speed:g} is not between {slowest:g} and {fastest:g}")
    address = read_address(args)
    scenario = options.read_scenario(args, BENCH_SCENARIO)
    prepare(args.out, scenario.engine)
    from ground.flying.flights import bridge

    with RunDisplay(scenario, narrate=True) as display:
        result = run_until_signalled(bridge(scenario, args.out, address, args.speed, display))
    if result is not None:
        display.conclude(result, args.out)
    return 0
