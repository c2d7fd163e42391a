"""All that a report shows, wherever it was read from."""

from typing import Any

from msgspec import Struct

from ground.report.history import History
from ground.report.images import Images
from ground.report.records import Decisions, PictureSummary
from ground.report.series import Envelope
from ground.tally.account import Account


class ReportData(Struct, kw_only=True):
    """Without `has_truth` every value is the spacecraft's own, and no picture has an error.

    `summary` has the keys of summary.json that are known. `notes` qualify the whole page.
    """

    has_truth: bool
    summary: dict[str, Any]
    history: History
    captures: PictureSummary
    images: Images
    decisions: Decisions
    wheels_rpm: dict[str, Envelope]
    account: Account
    notes: tuple[str, ...] = ()
