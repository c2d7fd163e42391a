"""Keeps the power switches and the reporting period as they are wanted."""

from bus.messages import Housekeeping, PowerCommand
from onboard.outbox import Outbox


class PowerManager:
    """It compares with what the power unit reports, so a lost command is sent again."""

    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self.running: frozenset[str] = frozenset()
        self.period_s = 1.0
        self._reported = False

    def note(self, report: Housekeeping | None) -> None:
        self._reported = report is not None
        if report:
            self.running, self.period_s = frozenset(report.powered), report.report_period_s

    def require(self, devices: frozenset[str], period_s: float) -> None:
        if self._reported and devices == self.running and period_s == self.period_s:
            return
        self.running, self.period_s = devices, period_s
        self._outbox.send(
            PowerCommand(
                time_s=self._outbox.time_s, powered=tuple(sorted(devices)), report_period_s=period_s
            )
        )
