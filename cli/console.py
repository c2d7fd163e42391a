"""`onboard console`"""

import argparse
import os
import re
from pathlib import Path

from cli import options
from cli.terminal import tell
from config.errors import InputError, located

SUMMARY = "watch and command a spacecraft from a browser"

_TOKEN_VARIABLE = "ONBOARD_CONSOLE_TOKEN"
_TOKEN = re.compile(r"[!-~]{16,200}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_broker(parser)
    add = parser.add_argument
    add("--spacecraft", "--id", metavar="ID", help="which, if there are several")
    add("--listen", metavar="IP", default="127.0.0.1", help="default: %(default)s")
    options.add_port(parser, 8765)
    summary = "a name or address by which browsers reach it, besides loopback's; repeatable"
    add("--host", metavar="NAME", action="append", default=[], help=summary)
    summary = f"holds the token for commands (or ${_TOKEN_VARIABLE} does; default: a new one)"
    add("--token-file", metavar="FILE", type=Path, help=summary)
    add("--open", action="store_true", help="open the page in a browser")


def _read_token(path: Path | None) -> str | None:
    from config.text import read_bytes

    with located("--token-file" if path else _TOKEN_VARIABLE):
        text = read_bytes(path).decode("latin-1") if path else os.environ.get(_TOKEN_VARIABLE)
        if text is not None and not _TOKEN.fullmatch(text := text.strip()):
            raise InputError("a token is 16 to 200 ASCII characters, with no spaces")
    return text


def execute(args: argparse.Namespace) -> int:
    from cli.connecting import read_address
    from ground.console.server import ServerOptions, serve
    from onboard.service.signals import run_until_signalled

    listen = options.read_listen(args)
    for name in args.host:
        if not re.fullmatch(r"[A-Za-z0-9_.-]+|\[?[0-9A-Fa-f]*(:[0-9A-Fa-f]*){2,7}\]?", name):
            raise InputError(f"--host: {name!r} is not a name or address; give it without a port")
    token, port = _read_token(args.token_file), options.read_port(args)
    server_options = ServerOptions(str(listen), port, tuple(args.host), token, args.open)
    address = read_address(args)
    if not listen.is_loopback:
        tell("warning: whoever reaches this port can watch, and the token travels in the clear")
    run_until_signalled(serve(address, args.spacecraft, server_options, tell))
    return 0
