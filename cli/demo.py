"""`onboard demo`"""

import argparse

from cli import options

SUMMARY = "watch a satellite wake, photograph its targets and sleep again"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_out(parser, "runs/demo")
    options.add_signing_key(parser)
    parser.set_defaults(broker="embedded")


def execute(args: argparse.Namespace) -> int:
    from cli.flying import fly_in_lockstep
    from config.scenario_reader import load_scenario
    from config.shipped import DEMO_SCENARIO

    fly_in_lockstep(load_scenario(DEMO_SCENARIO), args, narrate=True)
    return 0
