"""`onboard watch`"""

import argparse

from cli import options
from cli.terminal import tell
from config.errors import InputError

SUMMARY = "print the traffic on a broker, decoded"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summary = "an MQTT filter such as '+/event/#', or with --spacecraft 'event/#' (default: all)"
    parser.add_argument("filter", metavar="FILTER", nargs="?", default="#", help=summary)
    options.add_listening(parser)
    parser.add_argument("--count", metavar="N", type=int, help="stop after this many messages")


def execute(args: argparse.Namespace) -> int:
    from bus.codec import Packet
    from bus.topics import check_filter, spacecraft_filter
    from cli.connecting import read_address
    from ground.traffic import as_json, as_text, follow
    from onboard.service.signals import run_until_signalled

    if args.count is not None and args.count < 1:
        raise InputError(f"--count: {args.count} is not 1 or more")
    topic_filter = check_filter(args.filter)
    if args.spacecraft is not None:
        topic_filter = spacecraft_filter(args.spacecraft, topic_filter)
    render = as_json if args.json else as_text

    def show(packet: Packet) -> None:
        print(render(packet), flush=True)

    run_until_signalled(follow(read_address(args), topic_filter, args.count, show, tell))
    return 0
