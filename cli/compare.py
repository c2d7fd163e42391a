"""`onboard compare`"""

import argparse

from cli import options

SUMMARY = "fly the operator and autonomy on the same seeds, and set their figures side by side"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "a scenario file, which may have a [campaign] table")
    options.add_engine(parser)
    add = parser.add_argument
    add("--runs", metavar="N", type=int, default=3, help="seeds, from --seed upwards (default: 3)")
    add("--workers", metavar="N", type=int, help="processes (default: one a core)")
    add("--out", metavar="DIR", default="runs/compare", help="default: %(default)s")
    add("--json", action="store_true", help="print comparison.json")
    parser.set_defaults(start_within_days=None, random_targets=None, policy="operator")


def execute(args: argparse.Namespace) -> int:
    from cli.work.compare import compare

    return compare(args)
