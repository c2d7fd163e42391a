"""`onboard commissioning`"""

import argparse
from pathlib import Path

from cli import options

SUMMARY = "write the commissioning page and the measured profile of a run or a live spacecraft"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    summary = "a run's folder, an MCAP file or a service's folder (default: ask on the broker)"
    add("source", metavar="PATH", nargs="?", type=Path, help=summary)
    summary = "the profile to compare with (default: the recording's, or the shipped one of the id)"
    add("--spacecraft", metavar="NAME", help=summary)
    add("--id", metavar="ID", help="which one on the broker (default: the only one)")
    summary = "where the two files go (default: a run's own folder, or runs/commissioning)"
    add("--out", metavar="DIR", type=Path, help=summary)
    add("--json", action="store_true", help="print JSON")
    options.add_broker(parser)


def execute(args: argparse.Namespace) -> int:
    from cli.work.commissioning import write_commissioning

    return write_commissioning(args)
