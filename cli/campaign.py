"""`onboard campaign`"""

import argparse

from cli import options

SUMMARY = "fly a scenario with many seeds, dates, targets and faults, and sum the runs up"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "a scenario file, which may have a [campaign] table")
    add = parser.add_argument_group("over the [campaign] table, or in place of it").add_argument
    add("--runs", metavar="N", type=int, help="seeds to fly, from --seed upwards (default: 20)")
    add("--start-within-days", metavar="D", type=float, help="start each run up to D days later")
    add("--random-targets", metavar="N", type=int, help="draw N sunlit targets under the track")
    options.add_engine(parser)
    options.add_policy(parser)
    where = parser.add_mutually_exclusive_group().add_argument
    where("--workers", metavar="N", type=int, help="processes here (default: one a core)")
    where("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, at tcp://HOST:PORT")
    where("--repeat", metavar="SEED", type=int, help="fly one run in full, into DIR/seed-SEED")
    add = parser.add_argument
    add("--out", metavar="DIR", default="runs/campaign", help="default: %(default)s")
    add("--fresh", action="store_true", help="discard the runs in DIR, and do not resume")
    add("--json", action="store_true", help="print results.json")


def execute(args: argparse.Namespace) -> int:
    from cli.work.campaign import read_campaign, repeat_run, run_campaign

    campaign = read_campaign(args)
    return run_campaign(campaign, args) if args.repeat is None else repeat_run(campaign, args)
