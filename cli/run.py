"""`onboard run`"""

import argparse
import os
import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from cli import options
from cli.terminal import tell
from config.errors import InputError

if TYPE_CHECKING:
    from config.profile import Profile
    from onboard.service import StoppableCore

SUMMARY = "run the flight service on a broker"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "gives only the spacecraft (default: the bench scenario)")
    options.add_broker(parser)
    parser.add_argument("--state", metavar="DIR", type=Path, help="keep the service's state here")
    parser.add_argument(
        "--clock",
        choices=["real", "lockstep"],
        default="real",
        help="lockstep waits for a simulator's ticks (default: %(default)s)",
    )


def execute(args: argparse.Namespace) -> int:
    from cli.connecting import read_address
    from config.profile_reader import load_profile
    from config.shipped import BENCH_SCENARIO
    from onboard.counter_file import open_counter
    from onboard.journal import Journal
    from onboard.service import serve
    from onboard.service_signals import run_until_signalled
    from onboard.service_watchdog import Watchdog

    address = read_address(args)
    if args.spacecraft is not None and args.scenario is None:
        profile = load_profile(args.spacecraft)
    else:
        profile = options.read_scenario(args, BENCH_SCENARIO).profile
    with _open_events(args.state) as events:
        service = serve(
            _build_core(profile, args.state),
            profile.name,
            address,
            args.clock,
            Journal(file=events, console=sys.stdout),
            tell,
            devices={*profile.devices, "power"},
            counter=open_counter(args.state if address.credentials.signing_key else None),
            watchdog=Watchdog(os.environ),
        )
        run_until_signalled(service)
    return 0


def _build_core(profile: "Profile", state: Path | None) -> "StoppableCore":
    """`state` is the folder of `--state`, which exists by now."""
    from onboard.core import FlightCore

    return FlightCore(profile)


def _open_events(state: Path | None) -> AbstractContextManager[TextIO | None]:
    if state is None:
        return nullcontext()
    try:
        state.mkdir(parents=True, exist_ok=True)
        return (state / "events.jsonl").open("a", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{state}: cannot keep the state there: {error.strerror}") from None
