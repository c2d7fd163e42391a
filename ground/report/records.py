"""captures.csv, events.jsonl and summary.json, kept to what a page can show."""

import csv
import math
import re
from collections import Counter, deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from config.errors import InputError, located
from config.schema import require_known_format
from config.times import parse_utc
from ground.report.series import Span

MAX_CAPTURES = 300
MAX_FIRST_EVENTS = 700
MAX_LAST_EVENTS = 300

_MARK_BINS = 200
# captures.csv puts an apostrophe before a name that a spreadsheet would take for a formula.
_FORMULA_GUARD = re.compile(r"\A'(?=\s*[-=+@])")


class Capture(Struct, frozen=True):
    utc_s: float
    target: str
    lat_deg: float
    lon_deg: float
    error_deg: float


class Captures(Struct, kw_only=True):
    """`marks` holds the worst capture of each stretch of time, and `listed` the first ones."""

    count: int = 0
    targets: set[str] = set()
    listed: list[Capture] = []
    marks: dict[int, Capture] = {}
    squared_error_deg2: float = 0.0

    @property
    def worst(self) -> Capture:
        return max(self.marks.values(), key=lambda capture: capture.error_deg)

    @property
    def rms_error_deg(self) -> float:
        return math.sqrt(self.squared_error_deg2 / self.count)


class Decision(Struct, frozen=True):
    utc_s: float
    event: str
    reason: str
    details: dict[str, object]


class Decisions(Struct, frozen=True):
    """The run's beginning and its end; `counts` covers the middle too."""

    first: list[Decision]
    last: list[Decision]
    counts: Counter[str]


def read_summary(path: Path) -> dict[str, Any]:
    summary = _json_object(path.read_bytes())
    require_known_format(summary)
    return summary


def read_captures(path: Path, span: Span) -> Captures:
    captures = Captures()
    for capture in _captures(path):
        captures.count += 1
        captures.targets.add(capture.target)
        captures.squared_error_deg2 += capture.error_deg**2
        if len(captures.listed) < MAX_CAPTURES:
            captures.listed.append(capture)
        stretch = round(span.fraction(capture.utc_s) * _MARK_BINS)
        if capture.error_deg > captures.marks.setdefault(stretch, capture).error_deg:
            captures.marks[stretch] = capture
    return captures


def read_decisions(path: Path) -> Decisions:
    first: list[tuple[int, dict[str, Any]]] = []
    last: deque[tuple[int, dict[str, Any]]] = deque(maxlen=MAX_LAST_EVENTS)
    counts: Counter[str] = Counter()
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if line.isspace():
                continue
            try:
                fields = _json_object(line)
            except InputError as error:
                if not line.endswith(b"\n"):
                    break  # an interrupted run leaves its last line unfinished
                raise InputError(f"line {number}: {error}") from None
            counts[str(fields.get("event", ""))] += 1
            (first if len(first) < MAX_FIRST_EVENTS else last).append((number, fields))
    return Decisions([_decision(*e) for e in first], [_decision(*e) for e in last], counts)


def _json_object(data: bytes) -> dict[str, Any]:
    try:
        return msgspec.json.decode(data, type=dict[str, Any])
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"expected a JSON object: {error}") from None


def _decision(line_number: int, fields: dict[str, Any]) -> Decision:
    with located(f"line {line_number}: time_utc"):
        utc_s = parse_utc(str(fields.pop("time_utc", "")))
    return Decision(utc_s, str(fields.pop("event", "")), str(fields.pop("reason", "")), fields)


def _captures(path: Path) -> Iterator[Capture]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.DictReader(file, restval="")
        try:
            for row in reader:
                lat, lon, error = (float(row[name]) for name in ("lat_deg", "lon_deg", "error_deg"))
                if not 0 <= error <= 180:
                    raise ValueError("error_deg is outside 0 to 180")
                name = _FORMULA_GUARD.sub("", row["target"])
                yield Capture(parse_utc(row["time_utc"]), name, lat, lon, error)
        except KeyError as missing:
            raise InputError(f"line 1: the column {missing.args[0]} is missing") from None
        except (ValueError, csv.Error) as cause:
            raise InputError(f"line {reader.line_num}: {cause}") from None
