"""The options with which a flight service records its cycles."""

import argparse
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from cli.terminal import tell
from config.errors import InputError

if TYPE_CHECKING:
    from config.profile import Profile
    from onboard.service.shell import StoppableCore
    from onboard.store.interface import Store

_DEFAULT_LIMIT_MB = 1000
_LIMITS_MB = (20, 10_000_000)  # A tenth of the least must hold the largest message.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--record", metavar="DIR", type=Path, help="write MCAP recordings here")
    parser.add_argument(
        "--record-limit-mb",
        metavar="MB",
        type=int,
        help=f"the oldest are deleted to stay within this (default: {_DEFAULT_LIMIT_MB})",
    )


def core_opener(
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

    return lambda profile, store: recording_core(
        profile, store, args.record, limit_mb * 10**6, tell
    )
