"""innovations.csv and bus.csv, written during a run so that its report need not read run.mcap."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO, TypeVar

import msgspec

from bus.messages import BusQuality, InnovationSummary, Status
from config.times import format_utc, parse_utc
from ground.report.records import Row, read_rows

_Figures = TypeVar("_Figures", InnovationSummary, BusQuality)


class StatusLog:
    """Each file has the time, and then a column for each field of its part of the status."""

    def __init__(self, innovations: TextIO, bus: TextIO) -> None:
        self._innovations, self._bus = innovations, bus
        for file, kind in ((innovations, InnovationSummary), (bus, BusQuality)):
            file.write(",".join(["time_utc", *kind.__struct_fields__]) + "\n")

    def note(self, status: Status) -> None:
        time = format_utc(status.utc_s)
        self._innovations.writelines(_line(time, each) for each in status.innovations)
        if status.bus:
            self._bus.write(_line(time, status.bus))


def _line(time: str, figures: InnovationSummary | BusQuality) -> str:
    cells = ("" if value is None else str(value) for value in msgspec.structs.astuple(figures))
    return ",".join([time, *cells]) + "\n"


def read_status_log(path: Path, kind: type[_Figures]) -> Iterator[tuple[float, _Figures]]:
    """Each row's UTC and figures."""

    def record(row: Row) -> tuple[float, _Figures]:
        cells = {name: row[name] or None for name in kind.__struct_fields__}
        try:
            return parse_utc(row["time_utc"]), msgspec.convert(cells, kind, strict=False)
        except msgspec.ValidationError as error:
            raise ValueError(error) from None

    return read_rows(path, record, whole_lines=True)
