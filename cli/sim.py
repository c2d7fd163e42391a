"""`onboard sim`"""

import argparse
import gc

from cli import options

SUMMARY = "fly a scenario against the simulator, in lockstep"

# A run makes hardly any cyclic garbage. At the default of 700, the search takes a tenth of it.
_ALLOCATIONS_PER_COLLECTION = 200_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "a scenario file")
    options.add_out(parser, "runs/sim")
    parser.add_argument(
        "--broker", metavar="URL", help="`embedded` or mqtt[s]://HOST:PORT (default: in-process)"
    )
    options.add_credentials(parser)
    options.add_id(parser)
    options.add_engine(parser, emulated=True)
    options.add_policy(parser)


def execute(args: argparse.Namespace) -> int:
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    from cli.flying import fly_in_lockstep

    emulated = args.devices == "emulated"
    fly_in_lockstep(options.read_scenario(args), args, narrate=False, emulated=emulated)
    gc.freeze()  # or Python would search all of numba for garbage as it exits
    return 0
