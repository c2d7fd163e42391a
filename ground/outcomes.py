"""What became of each target, the totals, and outcomes.csv."""

import csv
from collections.abc import Iterable
from pathlib import Path

from msgspec import Struct

from bus.text import spreadsheet_text

COLUMNS = ("target", "asked", "taken", "delivered", "reason")


class TargetOutcome(Struct, kw_only=True, frozen=True):
    """The counts are of pictures, and a stereo pair or a wide area is one.

    `reason` says why fewer were taken than asked, or else which were lost on the way. `remaining`
    is what the spacecraft still means to take, and `planned` what it meant to take by now.
    """

    target: str
    asked: int
    taken: int
    reason: str = ""
    lost: int = 0
    planned: int = 0
    remaining: int = 0
    cancelled: bool = False


class Totals(Struct, kw_only=True, frozen=True):
    """A target is taken once it has a picture, and only in part while it lacks others."""

    targets: int
    targets_taken: int
    targets_partly_taken: int
    targets_cancelled: int
    pictures_asked: int
    pictures_planned: int
    pictures_taken: int
    pictures_lost: int

    @property
    def caveats(self) -> list[str]:
        """What must be said beside the number of targets taken."""
        counts = (
            (self.targets_partly_taken, "target", "taken only in part"),
            (self.targets_cancelled, "target", "cancelled"),
            (self.pictures_lost, "picture", "lost by the camera"),
        )
        return [f"{n:,} {noun}{'s' * (n != 1)} {fate}" for n, noun, fate in counts if n]


def add_up(outcomes: Iterable[TargetOutcome]) -> Totals:
    rows = list(outcomes)
    return Totals(
        targets=len(rows),
        targets_taken=sum(row.taken > 0 for row in rows),
        targets_partly_taken=sum(0 < row.taken < row.asked for row in rows),
        targets_cancelled=sum(row.cancelled for row in rows),
        pictures_asked=sum(row.asked for row in rows),
        pictures_planned=sum(row.planned for row in rows),
        pictures_taken=sum(row.taken for row in rows),
        pictures_lost=sum(row.lost for row in rows),
    )


def write_outcomes(path: Path, outcomes: Iterable[TargetOutcome]) -> None:
    """`delivered` stays empty, as no message says which pictures have reached the ground."""
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(COLUMNS)
        writer.writerows(
            (spreadsheet_text(row.target), row.asked, row.taken, "", spreadsheet_text(row.reason))
            for row in outcomes
        )
