"""`onboard passes`"""

import argparse

from cli import options

SUMMARY = "list the ground-station contacts of a scenario"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "a scenario file")
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(args: argparse.Namespace) -> int:
    import json

    from ground.plans.formats import contact_record, contact_table
    from ground.plans.survey import find_passes

    scenario = options.read_scenario(args, plans=False)
    contacts = find_passes(scenario)
    if args.json:
        print(json.dumps(list(map(contact_record, contacts)), indent=2))
    elif contacts:
        print(contact_table(contacts))
    elif scenario.profile.stations:
        print("No station sees the spacecraft in this time.")
    else:
        print("The spacecraft's profile has no ground station.")
    return 0
