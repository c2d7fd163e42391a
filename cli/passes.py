"""`onboard passes`"""

import argparse

from cli import options
from cli.terminal import print_json

SUMMARY = "list the ground-station contacts of a scenario"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "a scenario file")
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(args: argparse.Namespace) -> int:
    from ground.plans.formats import contact_record, contact_table
    from ground.plans.survey import find_passes

    scenario = options.read_scenario(args, plans=False)
    contacts = find_passes(scenario)
    if args.json:
        print_json(list(map(contact_record, contacts)))
    elif contacts:
        print(contact_table(contacts))
    elif scenario.profile.stations:
        print("No station sees the spacecraft in this time.")
    else:
        print("The spacecraft's profile has no ground station.")
    return 0
