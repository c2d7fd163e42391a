"""`onboard plan`"""

import argparse
from pathlib import Path

from cli import options

SUMMARY = "show the plan that the spacecraft will make, and why it leaves targets out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "a scenario file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--out", metavar="FILE", type=Path, help="write a .csv, .json or .kml file")


def execute(args: argparse.Namespace) -> int:
    from ground.plans.formats import plan_format, plan_json, plan_summary, plan_text
    from ground.plans.preview import preview

    render = plan_format(args.out) if args.out else None
    plan = preview(options.read_scenario(args))
    if render:
        args.out.write_text(render(plan), encoding="utf-8", newline="")
    if args.json:
        print(plan_json(plan), end="")
    else:
        print(plan_summary(plan) if render else plan_text(plan))
    return 0
