"""Draw the table of modes/machine.py into docs/flight.md, as a Mermaid diagram."""

import re
from collections.abc import Iterator
from pathlib import Path

from modes.machine import POINTING, TRANSITIONS

PAGE = Path(__file__).parent.parent / "docs" / "flight.md"


def _arrows() -> Iterator[str]:
    """An arrow that leaves the pointing modes from all four is drawn once, from their box."""
    for trigger, (sources, destination) in TRANSITIONS.items():
        starts: list[str] = list(sources)
        if destination not in POINTING and set(POINTING) <= set(sources):
            starts = [*(mode for mode in sources if mode not in POINTING), "pointing"]
        yield from (f"{start} -->|{trigger}| {destination}" for start in starts)


def diagram() -> str:
    box = ("subgraph pointing", *(f"    {mode}" for mode in POINTING), "end")
    return "```mermaid\nflowchart TB\n" + "".join(f"    {x}\n" for x in (*box, *_arrows())) + "```"


def redrawn(page: str) -> str:
    page, count = re.subn(r"```mermaid\n.*?```", diagram(), page, flags=re.DOTALL)
    if count != 1:
        raise ValueError(f"{PAGE.name} should have one Mermaid block, and has {count}")
    return page


if __name__ == "__main__":
    PAGE.write_text(redrawn(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
