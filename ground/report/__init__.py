"""A flight's report: one HTML page that needs no network and no script."""

from ground.report.page import write_recording_report, write_report
from ground.report.wheel_log import WheelLog

__all__ = ["WheelLog", "write_recording_report", "write_report"]
