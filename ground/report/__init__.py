"""A flight's report: one HTML page that needs no network and no script."""

from ground.report.page import write_recording_report, write_report
from ground.report.status_log import StatusLog
from ground.report.wheel_log import WheelLog

__all__ = ["StatusLog", "WheelLog", "write_recording_report", "write_report"]
