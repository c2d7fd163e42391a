"""The times of a log's rows: ISO 8601, Unix time in any unit, Julian dates, or seconds elapsed."""

import re
from collections.abc import Callable, Sequence

from config.errors import InputError, quoted
from config.quantities import parse_number
from config.target_columns import words
from config.times import DAY_S, parse_utc, resolution_s

Clock = Callable[[Sequence[str]], float]

_UNIX_RANGE_S = (6e8, 4.2e9)  # 1989 to 2103, which no two of its units share
_UNIX_EPOCH_DAYS = {"mjd": 40587.0, "jd": 2440587.5, "julian": 2440587.5}
_SECONDS_PER_UNIT = {"ms": 1e-3, "millis": 1e-3, "us": 1e-6, "min": 60.0, "h": 3600.0}
_NOT_UTC = re.compile(r"local|lokal|[ecmp][sd]t|ces?t|ees?t|[bijk]st|ae[sd]t|wib|pht|gps|j2000")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_ZONE = re.compile(r"(?:Z|UTC|GMT|:\d\d(?:[.,]\d+)? ?[-+]\d\d(?::?\d\d)?)$", re.IGNORECASE)
_PACKED = re.compile(r"((?:19|20)\d{6})[_ ]?(\d{6}(?:\.\d+)?)")


def find_clock(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    columns: Sequence[int],
    start_utc_s: float | None,
) -> tuple[int, Clock]:
    """The first of `columns` that gives most of `rows` a time, and what reads a row's time."""
    errors = []
    days = [(i, j) for i in columns for j in columns if i != j and _is_time_of_day(rows, j)]
    for index, of_day in (*days, *((index, None) for index in columns)):
        clock = _clock(header[index], index, of_day, start_utc_s)
        failures = [error for row in rows if (error := _failure(clock, row))]
        if 2 * len(failures) < len(rows):
            return index, clock
        errors.append(f"column {quoted(header[index])}: {failures[0]}")
    raise InputError(errors[0] if errors else "no column holds the time")


def _is_time_of_day(rows: Sequence[Sequence[str]], index: int) -> bool:
    return 2 * sum(bool(_TIME_OF_DAY.match(row[index])) for row in rows) > len(rows)


def _failure(clock: Clock, row: Sequence[str]) -> str:
    try:
        clock(row)
    except InputError as error:
        return str(error)
    return ""


def _clock(heading: str, index: int, of_day: int | None, start_utc_s: float | None) -> Clock:
    names = words(heading[:200])
    foreign = "utc" not in names and any(map(_NOT_UTC.fullmatch, names))
    epoch_days = next((days for name, days in _UNIX_EPOCH_DAYS.items() if name in names), None)
    unit_s = next((_SECONDS_PER_UNIT[name] for name in names if name in _SECONDS_PER_UNIT), 1.0)

    def from_text(text: str) -> float:
        if resolution_s(text) == DAY_S:
            raise InputError(f"{quoted(text)} has no time of day")
        if foreign and not _ZONE.search(text):
            raise InputError("the heading says that this is not UTC; give UTC, or add the offset")
        return parse_utc(text)

    def from_number(text: str, number: float) -> float:
        if start_utc_s is not None:
            return start_utc_s + number * unit_s
        if epoch_days:
            return (number - epoch_days) * DAY_S
        if re.search(r"^\d[.,]?\d{0,7}e", text, re.IGNORECASE):
            raise InputError(f"{quoted(text)} has lost its last digits; save the times in full")
        for per_s in (1, 1e3, 1e6, 1e9):
            if _UNIX_RANGE_S[0] < number / per_s < _UNIX_RANGE_S[1] and not foreign:
                return number / per_s
        raise InputError(
            f"{quoted(text)} is not a Unix time; if it counts seconds, say from when with --start"
        )

    def clock(row: Sequence[str]) -> float:
        text = row[index] if of_day is None else f"{row[index]} {row[of_day]}"
        if packed := _PACKED.fullmatch(text):
            return from_text("T".join(packed.groups()))
        try:
            number = parse_number(text)
        except InputError:
            return from_text(text)
        utc_s = from_number(text, number)
        if not 0 < utc_s < _UNIX_RANGE_S[1]:
            raise InputError(f"{quoted(text)} is outside the years 1970 to 2100")
        return utc_s

    return clock
