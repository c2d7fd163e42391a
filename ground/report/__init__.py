"""A run's report: one HTML page that needs no network and no script."""

from ground.report.page import write_report
from ground.report.wheel_log import WheelLog

__all__ = ["WheelLog", "write_report"]
