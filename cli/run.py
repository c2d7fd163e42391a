"""`onboard run`"""

import argparse
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, redirect_stderr
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from cli import options
from cli.terminal import tell
from config.errors import InputError

if TYPE_CHECKING:
    from config.profile import Profile
    from onboard.service.shell import StoppableCore
    from onboard.store.interface import Store

SUMMARY = "run the flight service on a broker"

_DEFAULT_LIMIT_MB = 1000
_LIMITS_MB = (20, 10_000_000)  # A tenth of the least must hold the largest message.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "gives only the spacecraft (default: the bench scenario)")
    options.add_broker(parser)
    options.add_id(parser)
    add = parser.add_argument
    add("--state", metavar="DIR", type=Path, help="keep the service's state here")
    summary = "lockstep waits for a simulator's ticks (default: %(default)s)"
    add("--clock", choices=["real", "lockstep"], default="real", help=summary)
    add("--record", metavar="DIR", type=Path, help="write MCAP recordings here")
    summary = f"the oldest are deleted to stay within this (default: {_DEFAULT_LIMIT_MB})"
    add("--record-limit-mb", metavar="MB", type=int, help=summary)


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

    address, open_core = read_address(args), _core_opener(args)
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


def _core_opener(
    args: argparse.Namespace,
) -> "Callable[[Profile, Store | None], AbstractContextManager[StoppableCore]]":
    """The options are checked at once, before the service touches any folder."""
    from onboard.core import FlightCore

    if args.record is None:
        if args.record_limit_mb is not None:
            raise InputError("--record-limit-mb needs --record DIR")
        return lambda profile, store: nullcontext(FlightCore(profile, store))
    limit_mb = _DEFAULT_LIMIT_MB if args.record_limit_mb is None else args.record_limit_mb
    if not _LIMITS_MB[0] <= limit_mb <= _LIMITS_MB[1]:
        raise InputError(f"--record-limit-mb: expected {_LIMITS_MB[0]} to {_LIMITS_MB[1]:,}")
    from ground.recording.service import recording_core

    return partial(recording_core, folder=args.record, limit_bytes=limit_mb * 10**6, notify=tell)
