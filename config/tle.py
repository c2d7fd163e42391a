"""Two-line element sets, checked column by column: sgp4's own reader accepts damaged ones."""

import calendar
import re
from collections import deque

from config.elements import DamagedSet, Elements
from config.errors import InputError, located, quoted
from config.text import clean_name
from config.times import DAY_S

_LINE_LENGTH = 69
_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"  # A is 10; there is no I and no O
_ELEMENT_LINE = re.compile(r"^[^\S\n]*+[12][^\S\n]++[A-Z]?\d.{30}", re.MULTILINE)

_CATALOG = re.compile(f"[{_ALPHA_5}][0-9]{{4}}| *[0-9]+")
_DECIMAL = re.compile(r" *[0-9]+\.[0-9]+ *")
_DIGITS = re.compile(r" *[0-9]+")
_EXPONENTIAL = re.compile(r"[-+ ][0-9 ]{5}[-+ 0][0-9 ]")
_BLANK_COLUMNS = {"1": (2, 9, 18, 33, 44, 53, 62, 64), "2": (2, 8, 17, 26, 34, 43, 52)}


def looks_like_tle(text: str) -> bool:
    return _ELEMENT_LINE.search(text) is not None


def catalog_number(text: str) -> int | None:
    """The number that `text` stands for, in digits or in Alpha-5 (T0000 is 270000), if any."""
    if len(text) > 9 or not _CATALOG.fullmatch(text):
        return None
    if text[0] in _ALPHA_5:
        return (10 + _ALPHA_5.index(text[0])) * 10_000 + int(text[1:])
    return int(text)


def parse_tle(text: str, name: str = "") -> list[Elements | DamagedSet]:
    """Every set in the text, each with the name on the line before it, if there is one."""
    stripped = (line.replace("\u00a0", " ").strip() for line in text.split("\n"))
    lines = deque((n, line) for n, line in enumerate(stripped, 1) if line and line[0] != "#")
    sets: list[Elements | DamagedSet] = []
    while lines:
        own = [lines.popleft()]
        line = own[0][1]
        if not _starts_an_element_line(line):
            name = clean_name(line.removeprefix("0 "))
            continue
        following = lines[0][1] if lines else ""
        if line[0] == "1" and following[:1] == "2" and _starts_an_element_line(following):
            own.append(lines.popleft())
        try:
            sets.append(_parse_lines(name, own))
        except InputError as error:
            numbers = (catalog_number(line[2:].split()[0][:5].rstrip("UCS")) for _, line in own)
            sets.append(DamagedSet(name, tuple(filter(None, numbers)), str(error)))
        name = ""
    return sets


def _starts_an_element_line(line: str) -> bool:
    return bool(_ELEMENT_LINE.match(line) or re.match(r"[12] +[A-Z]?\d{4}", line))


def _parse_lines(name: str, lines: list[tuple[int, str]]) -> Elements:
    number, line = lines[0]
    if not _ELEMENT_LINE.match(line):
        raise InputError(f"line {number}: the element line is cut short")
    if line[0] == "2":
        raise InputError(
            f"line {number}: a set's second line comes with no first line before it; "
            "are the lines swapped?"
        )
    if len(lines) == 1:
        raise InputError(f"line {number}: a set's first line is not followed by its second")
    return _parse_set(name, *lines[0], *lines[1])


def _parse_set(name: str, first_at: int, first: str, second_at: int, second: str) -> Elements:
    with located(f"line {first_at}"):
        _require_intact(first)
        if first[62] == "4":
            raise InputError("these are SGP4-XP elements (type 4), which SGP4 cannot propagate")
        satellite = _catalog_field(first)
        epoch_utc_s = _epoch_utc_s(first)
        drag = _field(first, 54, 61, _EXPONENTIAL, "drag term").replace(" ", "0")
        bstar = float(f"{drag[0]}.{drag[1:6]}e{drag[6:]}")
    with located(f"line {second_at}"):
        _require_intact(second)
        if _catalog_field(second) != satellite:
            raise InputError(
                f"the lines are of two satellites, {first[2:7].strip()} and {second[2:7].strip()}"
            )
        return Elements(
            name=name,
            catalog_number=satellite,
            epoch_utc_s=epoch_utc_s,
            inclination_deg=float(_field(second, 9, 16, _DECIMAL, "inclination")),
            raan_deg=float(_field(second, 18, 25, _DECIMAL, "ascending node")),
            eccentricity=int(_field(second, 27, 33, _DIGITS, "eccentricity")) / 1e7,
            argument_of_perigee_deg=float(_field(second, 35, 42, _DECIMAL, "argument of perigee")),
            mean_anomaly_deg=float(_field(second, 44, 51, _DECIMAL, "mean anomaly")),
            mean_motion_rev_day=float(_field(second, 53, 63, _DECIMAL, "mean motion")),
            bstar=bstar,
        )


def _require_intact(line: str) -> None:
    if len(line) != _LINE_LENGTH:
        hint = "; were runs of spaces collapsed, or the end cut off?" * (len(line) < _LINE_LENGTH)
        raise InputError(f"an element line has {_LINE_LENGTH} characters, not {len(line)}{hint}")
    for column in _BLANK_COLUMNS[line[0]]:
        if line[column - 1] != " ":
            raise InputError(f"column {column} should be blank; the fields are out of place")
    body = line[:-1]
    checksum = (sum(digit * body.count(str(digit)) for digit in range(10)) + body.count("-")) % 10
    if line[-1] != str(checksum):
        raise InputError(f"the checksum is {line[-1]}, but the line adds up to {checksum}")


def _field(line: str, first_column: int, last_column: int, form: re.Pattern[str], what: str) -> str:
    text = line[first_column - 1 : last_column]
    if not form.fullmatch(text):
        raise InputError(f"columns {first_column}-{last_column}: {quoted(text)} is no {what}")
    return text


def _catalog_field(line: str) -> int:
    return catalog_number(_field(line, 3, 7, _CATALOG, "catalogue number")) or 0


def _epoch_utc_s(line: str) -> float:
    year = 1957 + (int(_field(line, 19, 20, _DIGITS, "year")) - 57) % 100
    day = float(_field(line, 21, 32, _DECIMAL, "day of the year"))
    if not 0 <= day < 368:  # sets issued round New Year may count a day past either end
        raise InputError(f"columns 21-32: a year has no day {int(day)}")
    return calendar.timegm((year, 1, 1, 0, 0, 0)) + (day - 1) * DAY_S
