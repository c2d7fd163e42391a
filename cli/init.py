"""`onboard init`"""

import argparse
from pathlib import Path

SUMMARY = "write a commented profile and scenario for a new satellite"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="nothing in it is overwritten")
    parser.add_argument(
        "--name", default="my-satellite", help="also its id on the bus (default: %(default)s)"
    )


def execute(args: argparse.Namespace) -> int:
    import shlex

    from bus.topics import check_spacecraft_id
    from config.shipped import write_starter

    for path in write_starter(args.folder, check_spacecraft_id(args.name)):
        print(f"wrote {path}")
    scenario = shlex.quote(str(args.folder / "scenario.toml"))
    print(f"\nIt flies as it is. Put your own values in {args.folder / 'spacecraft.toml'}, then:\n")
    print(f"    onboard check {scenario}\n    onboard sim {scenario}")
    return 0
