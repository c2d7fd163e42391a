"""`onboard validate`"""

import argparse

from cli.terminal import print_json, tell

SUMMARY = "compare the simulator with results from flight"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def execute(args: argparse.Namespace) -> int:
    from ground.validation.result import as_record, as_table
    from ground.validation.suite import compare_with_flight

    comparisons = compare_with_flight()
    if args.json:
        print_json(list(map(as_record, comparisons)))
    else:
        print(as_table(comparisons))
    failed = sum(not comparison.passed for comparison in comparisons)
    if failed:
        tell(f"{failed} of {len(comparisons)} results are out of tolerance")
        return 1
    return 0
