"""The `onboard` command: its subcommands, and how each kind of failure ends it."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from bus.errors import BusError, LinkLostError
from cli.terminal import tell
from config.errors import InputError

_SUBCOMMANDS = (
    *("demo", "sim", "campaign", "compare", "access", "plan", "passes"),
    *("run", "bridge", "hardware", "send", "status", "watch", "console", "credentials"),
    *("starid", "magcal", "validate"),
    *("init", "check", "report", "commissioning", "replay", "export"),
)
_EXTRAS_PACKAGES = {
    "sim,ground": {
        *("aiohttp", "amqtt", "astropy", "mcap", "msgpack", "numba", "PIL", "ppigrf", "rich"),
    },
    "basilisk": {"Basilisk"},
    "cluster": {"dask", "distributed"},
    "hardware": {"periphery", "pynmeagps", "pyubx2", "serial", "sliplib", "smbus2", "xxhash"},
}
_NO_RESULT = 1
_BAD_INPUT = 2
_INTERRUPTED = 130


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"onboard {version('onboard')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="onboard", description="Autonomy for small imaging satellites. Try `onboard demo`."
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _SUBCOMMANDS:
        module = import_module(f"cli.{name}")
        subparser = subparsers.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
        module.add_arguments(subparser)
        subparser.set_defaults(execute=module.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        exit_status: int = args.execute(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Or Python would report the pipe again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except LinkLostError as error:
        tell(str(error))
        return _NO_RESULT
    except (InputError, BusError, OSError) as error:
        tell(str(error))
        return _BAD_INPUT
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        extras = next((name for name, held in _EXTRAS_PACKAGES.items() if package in held), None)
        if extras is None:
            raise
        tell(f'this command needs {package}: in the checkout, run pip install ".[{extras}]"')
        return _BAD_INPUT
    return exit_status
