"""`onboard run`"""

import argparse
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TextIO

from cli import options
from cli.terminal import tell
from config.errors import InputError

SUMMARY = "run the flight service on a broker"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "gives only the spacecraft (default: the bench scenario)")
    options.add_broker(parser)
    parser.add_argument("--state", metavar="DIR", type=Path, help="keep events.jsonl here")
    parser.add_argument(
        "--clock",
        choices=["real", "lockstep"],
        default="real",
        help="lockstep waits for a simulator's ticks (default: %(default)s)",
    )


def execute(args: argparse.Namespace) -> int:
    from bus.address import parse_address
    from config.profile_reader import load_profile
    from config.shipped import BENCH_SCENARIO
    from onboard.core import FlightCore
    from onboard.journal import Journal
    from onboard.service import serve
    from onboard.service_signals import run_until_signalled

    address = parse_address(args.broker)
    if args.spacecraft is not None and args.scenario is None:
        profile = load_profile(args.spacecraft)
    else:
        profile = options.read_scenario(args, BENCH_SCENARIO).profile
    with _open_events(args.state) as events:
        core, journal = FlightCore(profile), Journal(file=events, console=sys.stdout)
        run_until_signalled(serve(core, profile.name, address, args.clock, journal, tell))
    return 0


def _open_events(state: Path | None) -> AbstractContextManager[TextIO | None]:
    if state is None:
        return nullcontext()
    try:
        state.mkdir(parents=True, exist_ok=True)
        return (state / "events.jsonl").open("a", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{state}: cannot keep the state there: {error.strerror}") from None
