"""`onboard starid`"""

import argparse
import math
from pathlib import Path

from cli.terminal import tell
from config.errors import InputError, located

SUMMARY = "find where a picture of stars points"

_NARROWEST_DEG = 4
_WIDEST_DEG = 70


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("image", metavar="IMAGE", type=Path, help="PNG, TIFF, JPEG or FITS")
    add(
        "--fov", metavar="DEG", type=float, required=True, help="the picture's width, to within 5%%"
    )
    add("--time", metavar="TIME", help="UTC, for the stars' motion (default: 2025)")
    add("--draw", metavar="FILE", type=Path, help="write the picture with its stars marked")
    add("--json", action="store_true", help="print JSON")


def execute(args: argparse.Namespace) -> int:
    import json

    from config.star_catalogue import DEFAULT_EPOCH_UTC_S
    from config.times import parse_utc
    from ground.starid.drawing import check_destination, draw
    from ground.starid.match import NoMatchError, match_picture, match_record, match_text
    from ground.starid.reader import read_picture

    if not _NARROWEST_DEG <= args.fov <= _WIDEST_DEG:
        raise InputError(
            f"--fov {args.fov:g}: the width must be from {_NARROWEST_DEG} to {_WIDEST_DEG} degrees"
        )
    with located("--time"):
        utc_s = DEFAULT_EPOCH_UTC_S if args.time is None else parse_utc(args.time)
    if args.draw:
        check_destination(args.draw, args.image)
    try:
        match = match_picture(read_picture(args.image), math.radians(args.fov), utc_s)
    except NoMatchError as error:
        tell(f"{args.image}: no match: {error}")
        return 1
    if match.bottom_up:
        tell(f"note: {args.image} has no ROWORDER, and matches with its first row at the bottom")
    if args.draw:
        draw(match, args.draw)
    print(json.dumps(match_record(match), indent=2) if args.json else match_text(match))
    return 0
