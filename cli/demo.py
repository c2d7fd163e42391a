"""`onboard demo`"""

import argparse
from functools import partial
from typing import TYPE_CHECKING

from cli import options

if TYPE_CHECKING:
    from config.scenario import Scenario

SUMMARY = "watch a satellite wake, photograph its targets and sleep again"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_out(parser, "runs/demo")
    options.add_signing_key(parser)
    parser.add_argument(
        "--console", action="store_true", help="fly it live in a browser, until Ctrl-C"
    )
    options.add_port(parser, 0)
    parser.set_defaults(broker="embedded")


def execute(args: argparse.Namespace) -> int:
    from cli.flying import fly_in_lockstep
    from config.scenario_reader import load_scenario
    from config.shipped import DEMO_SCENARIO

    scenario = load_scenario(DEMO_SCENARIO)
    if args.console:
        _fly_with_console(scenario, args)
    else:
        fly_in_lockstep(scenario, args, narrate=True)
    return 0


def _fly_with_console(scenario: "Scenario", args: argparse.Namespace) -> None:
    from cli.connecting import read_signing_key
    from cli.flying import fly_live, prepare
    from ground.console.server import ServerOptions

    server = ServerOptions(port=options.read_port(args), open_browser=True)
    key = read_signing_key(args)
    prepare(args.out)
    from ground.console.demo import fly_with_console, lengthened

    scenario = lengthened(scenario)
    fly_live(scenario, args.out, partial(fly_with_console, scenario, args.out, server, key))
