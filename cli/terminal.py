"""Plain words for the user."""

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
