"""`onboard export`"""

import argparse

from cli import options
from cli.terminal import tell

SUMMARY = "print the attitude of a run or a recording as a CCSDS AEM"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser)
    add = parser.add_argument
    add("--format", choices=["aem"], default="aem", help="default: %(default)s")
    summary = "default: the truth of a run's folder, and otherwise the estimate"
    add("--attitude", choices=["truth", "estimate"], help=summary)
    summary = "the international designator, as in 2016-040E (default: %(default)s)"
    add("--object-id", metavar="ID", default="UNKNOWN", help=summary)
    add("--originator", metavar="NAME", default="ONBOARD", help="default: %(default)s")


def execute(args: argparse.Namespace) -> int:
    import sys
    import time

    from config.errors import InputError
    from ground.aem import aem_lines, estimated_attitudes, require_value, true_attitudes
    from ground.recording.reader import Recording

    object_id = require_value("--object-id", args.object_id)
    originator = require_value("--originator", args.originator)
    has_truth = (args.source / "summary.json").exists()
    if args.attitude == "truth" and not has_truth:
        raise InputError(f"{args.source}: only a simulated run's folder has the truth")
    if has_truth and args.attitude != "estimate":
        attitudes = true_attitudes(args.source)
    else:
        attitudes = estimated_attitudes(Recording(args.source, tell))
    require_value("the spacecraft's name", attitudes.spacecraft)
    if not attitudes.segments:
        tell(f"{args.source}: the attitude was never known for two samples in a row")
        return 1
    lines = aem_lines(attitudes, object_id, originator, time.time())
    sys.stdout.writelines(f"{line}\n" for line in lines)
    return 0
