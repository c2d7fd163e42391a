"""`onboard run`"""

import argparse
import os
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stderr
from pathlib import Path
from typing import TextIO

from cli import options, recording
from cli.terminal import tell

SUMMARY = "run the flight service on a broker"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "gives only the spacecraft (default: the bench scenario)")
    options.add_broker(parser)
    options.add_id(parser)
    parser.add_argument("--state", metavar="DIR", type=Path, help="keep the service's state here")
    parser.add_argument(
        "--clock",
        choices=["real", "lockstep"],
        default="real",
        help="lockstep waits for a simulator's ticks (default: %(default)s)",
    )
    recording.add_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from cli.background_output import BackgroundOutput
    from cli.connecting import read_address
    from config.profile_reader import load_profile
    from config.shipped import BENCH_SCENARIO
    from onboard.service.counter_file import open_counter
    from onboard.service.journal import Journal
    from onboard.service.shell import serve
    from onboard.service.signals import run_until_signalled
    from onboard.service.watchdog import Watchdog
    from onboard.store.folder import open_store

    address, open_core = read_address(args), recording.core_opener(args)
    if args.spacecraft is not None and args.scenario is None:
        profile = options.with_id(load_profile(args.spacecraft), args)
    else:
        profile = options.read_scenario(args, BENCH_SCENARIO).profile
    # The store comes first: it locks the folder.
    opened = open_store(args.state, profile.name) if args.state else nullcontext()
    with (
        BackgroundOutput(sys.stdout) as console,
        BackgroundOutput(sys.stderr) as remarks,
        redirect_stderr(remarks),
        opened as store,
        _open_events(args.state) as events,
        open_core(profile, store) as core,
    ):
        service = serve(
            core,
            profile.name,
            address,
            args.clock,
            Journal(file=events, console=console),
            tell,
            devices={*profile.devices, "power"},
            counter=open_counter(args.state if address.credentials.signing_key else None),
            watchdog=Watchdog(os.environ),
        )
        run_until_signalled(service)
    return 0


def _open_events(state: Path | None) -> AbstractContextManager[TextIO | None]:
    if state is None:
        return nullcontext()
    try:
        return (state / "events.jsonl").open("a", encoding="utf-8")
    except OSError as error:
        tell(f"warning: {state}: events cannot be written down: {error.strerror}")
        return nullcontext()
