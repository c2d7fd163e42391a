"""Plain words for the user."""

import sys

from bus.text import printable


def tell(text: str) -> None:
    """Write to standard error, which leaves standard output to the command's result."""
    print("onboard:", "\n".join(map(printable, text.split("\n"))), file=sys.stderr)
