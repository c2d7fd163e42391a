"""`onboard replay`"""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cli import options
from cli.terminal import print_json, tell

if TYPE_CHECKING:
    from ground.recording.replay import Divergence

SUMMARY = "run a recording through the flight core, and show the first decision that differs"

_MAX_SHOWN = 8
_MAX_CHARACTERS = 300


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser)
    add = parser.add_argument
    add("--spacecraft", metavar="NAME", help="a profile in place of the recorded one")
    summary = "every message that the core sends, or only its events (default: %(default)s)"
    add("--compare", choices=["all", "events"], default="all", help=summary)
    summary = "numbers this close, in their own unit, are the same (default: 0)"
    add("--tolerance", metavar="X", type=float, default=0.0, help=summary)
    add("--json", action="store_true", help="print JSON")


def execute(args: argparse.Namespace) -> int:
    from bus.text import printable
    from config.errors import InputError
    from config.profile_reader import load_profile
    from ground.recording.reader import Recording
    from ground.recording.replay import Replay

    if not 0 <= args.tolerance <= 1e9:
        raise InputError("--tolerance: expected a number from 0 to 1e9")
    profile = load_profile(args.spacecraft) if args.spacecraft else None
    replay = Replay(tell, profile, events_only=args.compare == "events", tolerance=args.tolerance)
    result = replay.run(Recording(args.source, tell))
    if args.json:
        print_json(result)
    elif result.first:
        print("\n".join(map(printable, _describe(result.first))))
    else:
        noun = "events" if args.compare == "events" else "messages"
        rest = "" if result.complete else " A part of the recording could not be replayed."
        print(f"No difference in {result.cycles:,} cycles and {result.messages:,} {noun}.{rest}")
    return 1 if result.first else 0


def _describe(first: "Divergence") -> Iterator[str]:
    yield f"The first difference is in cycle {first.cycle}, at {first.time_utc}."
    if first.mode:
        yield f"The mode was {first.mode}: {first.reason}"
    for difference in first.differences[:_MAX_SHOWN]:
        yield ""
        yield difference.topic
        for side, fields in (("recorded", difference.recorded), ("replayed", difference.replayed)):
            words = "nothing"
            if fields:
                names = difference.fields or [n for n in fields if n not in ("device", "time_s")]
                shown = (f"{n} = {fields[n]!r}" for n in names if n in fields and n != "type")
                words = f"{fields.get('event', fields['type'])}: {', '.join(shown)}"
            yield f"  {side}  {words[:_MAX_CHARACTERS]}"
    if len(first.differences) > _MAX_SHOWN:
        yield f"and {len(first.differences) - _MAX_SHOWN} more, which --json shows"
