"""`onboard status`"""

import argparse

from cli import options
from cli.terminal import print_json, tell

SUMMARY = "show the last status of each spacecraft on a broker"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_listening(parser)


def execute(args: argparse.Namespace) -> int:
    import asyncio

    from cli.connecting import read_address
    from ground.status import as_record, describe, read_statuses

    address = read_address(args)
    statuses = asyncio.run(read_statuses(address, args.spacecraft))
    if args.json:
        print_json([as_record(*item) for item in statuses.items()])
    elif statuses:
        print("\n\n".join(describe(*item) for item in statuses.items()))
    if not statuses:
        who = args.spacecraft or "any spacecraft"
        tell(f"{address} has no status of {who}; is `onboard run` running?")
        return 1
    return 0
