"""Write wheels.csv during a run, so that the report need not read the whole recording."""

from collections.abc import Iterable
from pathlib import Path

from bus.messages import WheelSpeed
from config.profile import RAD_S_PER_RPM
from config.times import format_utc

# A wheel that is off says nothing. One that is on is asked more often than this.
_SILENCE_S = 65.0


class WheelLog:
    """At most one row every `step_s`, with each wheel's first reading from the row's time on.

    A wheel that did not report has an empty cell, and a row of empty cells marks where all fell
    silent.
    """

    def __init__(self, path: Path, wheel_names: Iterable[str], step_s: float) -> None:
        self._names = tuple(wheel_names)
        self._step_s = step_s
        self._row_time_s = 0.0
        self._row_rpm: dict[str, float] = {}
        self._file = path.open("w", encoding="utf-8", newline="")
        self._file.write(",".join(["time_utc", *(f"{name}_rpm" for name in self._names)]) + "\n")

    def note(self, message: WheelSpeed) -> None:
        if message.device not in self._names:
            return
        waited_s = message.time_s - self._row_time_s
        if self._row_rpm and abs(waited_s) >= self._step_s:
            self._write_row(self._row_time_s)
            if waited_s > self._step_s + _SILENCE_S:
                self._write_row(self._row_time_s + self._step_s)
        if not self._row_rpm:
            self._row_time_s = message.time_s
        self._row_rpm.setdefault(message.device, message.speed_rad_s / RAD_S_PER_RPM)

    def close(self) -> None:
        if self._row_rpm:
            self._write_row(self._row_time_s)
        self._file.close()

    def _write_row(self, time_s: float) -> None:
        row = self._row_rpm
        cells = (f"{row[name]:.1f}" if name in row else "" for name in self._names)
        self._file.write(",".join([format_utc(time_s), *cells]) + "\n")
        row.clear()
