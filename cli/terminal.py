"""Plain words for the user, and JSON for scripts."""

import sys
from contextlib import suppress

from bus.text import printable


def tell(text: str) -> None:
    """Write to standard error, which leaves standard output to the command's result.

    A remark that cannot be made is no reason to stop the work that it is about.
    """
    lines = "\n".join(map(printable, text.split("\n")))
    with suppress(OSError):
        print(f"onboard: {lines}\n", end="", file=sys.stderr)


def print_json(value: object) -> None:
    import json

    from msgspec import to_builtins

    print(json.dumps(value, indent=2, default=to_builtins))
