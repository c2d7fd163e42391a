"""`onboard access`"""

import argparse

from cli import options

SUMMARY = "list every imaging opportunity of a scenario"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser, "a scenario file")
    parser.add_argument(
        "--max-off-nadir", metavar="DEG", type=float, help="default: the scenario's limit"
    )
    parser.add_argument(
        "--min-sun-elevation", metavar="DEG", type=float, help="default: the scenario's limit"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(args: argparse.Namespace) -> int:
    import json

    from config.errors import located
    from config.profile_reader import with_parameters
    from ground.plans.formats import observation_record, observation_table
    from ground.plans.survey import find_opportunities

    scenario = options.read_scenario(args, plans=False)
    limits = scenario.profile.flight
    for flag, parameter, value_deg in (
        ("--max-off-nadir", "max_off_nadir_deg", args.max_off_nadir),
        ("--min-sun-elevation", "min_sun_elevation_deg", args.min_sun_elevation),
    ):
        if value_deg is not None:
            with located(flag):
                limits = with_parameters(limits, {parameter: value_deg})
    found = list(find_opportunities(scenario, limits))
    if args.json:
        print(json.dumps(list(map(observation_record, found)), indent=2))
    elif found:
        print(observation_table(found))
    elif scenario.targets:
        print(
            f"No target comes within {limits.max_off_nadir_deg:g} deg of nadir, in its window, "
            f"with the Sun at {limits.min_sun_elevation_deg:g} deg or higher."
        )
    else:
        print("The scenario has no targets; name a file of them with --targets.")
    return 0
