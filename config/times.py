"""ISO 8601 text to and from Unix seconds. Unix seconds do not count leap seconds."""

import calendar
import re
from datetime import datetime, timedelta

from config.errors import InputError, quoted

DAY_S = 86400.0

_EPOCH = datetime(1970, 1, 1)
_YEARS = range(1957, 2201)
_TIME = re.compile(
    r"""(?P<year>\d{4})
    (?: (?P<mark>[-/.]) (?P<month>\d\d?) (?P=mark) (?P<day>\d\d?)
      | (?P<packed_month>\d\d) (?P<packed_day>\d\d)
      | - (?P<day_of_year>\d{3}) )
    (?: (?:T|\ +) (?P<hour>\d\d?(?=:)|\d\d) :? (?P<minute>[0-5]\d)
        (?: :? (?P<second>(?:[0-5]\d|60) (?:[.,]\d+)?) )?
        \ * (?:Z|UTC|GMT)? (?: (?P<sign>[-+]) (?P<zone_h>[01]\d) (?: :? (?P<zone_min>[0-5]\d) )? )?
    )?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_YEAR_LAST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}\b")


def format_utc(utc_s: float) -> str:
    """For example 2020-04-03T12:00:00.000000Z, to the nearest microsecond."""
    return (_EPOCH + timedelta(0, utc_s)).isoformat("T", "microseconds") + "Z"


def parse_utc(text: str) -> float:
    """Read a time that starts with its year. With no zone it is UTC; a date alone is 00:00."""
    parts = _split(text)
    if int(parts["year"]) not in _YEARS:
        raise InputError(f"{quoted(text)} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
    try:
        hour = _in_range("hour", int(parts["hour"] or 0), 0, 23)
        minute = _day(parts).replace(hour=hour, minute=int(parts["minute"] or 0))
    except ValueError as error:
        raise InputError(f"{quoted(text)} is not a time: {error}") from None
    zone_s = 3600 * int(parts["zone_h"] or 0) + 60 * int(parts["zone_min"] or 0)
    whole_s = (minute - _EPOCH).total_seconds() + (zone_s if parts["sign"] == "-" else -zone_s)
    return whole_s + float((parts["second"] or "0").replace(",", "."))


def resolution_s(text: str) -> float:
    """How finely a time is stated: to the day, to the minute, or to the second or better."""
    parts = _split(text)
    return 1.0 if parts["second"] else 60.0 if parts["minute"] else DAY_S


def _split(text: str) -> re.Match[str]:
    parts = _TIME.fullmatch(" ".join(text.split()))
    if parts:
        return parts
    cause = "is not an ISO 8601 time"
    if _YEAR_LAST.match(text.strip()):
        cause = "is ambiguous, as countries differ on the order of day and month"
    raise InputError(f"{quoted(text)} {cause}; write it like 2020-04-23 or 2020-04-23T06:30:00Z")


def _day(parts: re.Match[str]) -> datetime:
    year = int(parts["year"])
    if parts["day_of_year"]:
        day = _in_range("day", int(parts["day_of_year"]), 1, 365 + calendar.isleap(year))
        return datetime(year, 1, 1) + timedelta(day - 1)
    month = _in_range("month", int(parts["month"] or parts["packed_month"]), 1, 12)
    _, days = calendar.monthrange(year, month)
    day = _in_range("day", int(parts["day"] or parts["packed_day"]), 1, days)
    return datetime(year, month, day)


def _in_range(field: str, value: int, first: int, last: int) -> int:
    """`datetime` would check this too, in words that differ between versions of Python."""
    if not first <= value <= last:
        raise ValueError(f"{field} {value} is out of range ({first} to {last})")
    return value
