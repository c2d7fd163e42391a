"""`onboard sim`"""

import argparse

from cli import options

SUMMARY = "fly a scenario against the simulator, in lockstep"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "a scenario file")
    options.add_out(parser, "runs/sim")
    parser.add_argument(
        "--broker", metavar="URL", help="`embedded` or mqtt[s]://HOST:PORT (default: in-process)"
    )
    options.add_credentials(parser)
    options.add_id(parser)
    options.add_engine(parser)
    options.add_policy(parser)
    parser.add_argument(
        "--devices",
        choices=["direct", "emulated"],
        help="`emulated` flies through the hardware adapters (default: direct)",
    )


def execute(args: argparse.Namespace) -> int:
    from cli.flying import fly_in_lockstep

    emulated = args.devices == "emulated"
    fly_in_lockstep(options.read_scenario(args), args, narrate=False, emulated=emulated)
    return 0
