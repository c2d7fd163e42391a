"""All that a report shows, wherever it was read from."""

from typing import Any

from msgspec import Struct

from bus.messages import TargetRequest
from ground.report.history import History
from ground.report.images import Images
from ground.report.records import Captures, Decisions
from ground.report.series import Envelope


class Flight(Struct, kw_only=True):
    """Without `has_truth` every value is the spacecraft's own, and no picture has an error.

    `summary` has the keys of summary.json that are known.
    """

    has_truth: bool
    summary: dict[str, Any]
    history: History
    captures: Captures
    images: Images
    decisions: Decisions
    wheels_rpm: dict[str, Envelope]
    targets: dict[str, TargetRequest]

    @property
    def not_taken(self) -> list[TargetRequest]:
        return [t for name, t in self.targets.items() if name not in self.captures.tally.taken]
