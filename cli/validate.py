"""`onboard validate`"""

import argparse

from cli.terminal import tell

SUMMARY = "compare the simulator with results from flight"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def execute(args: argparse.Namespace) -> int:
    tell("there are no flight results to compare with yet")
    return 1
