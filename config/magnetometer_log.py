"""A log of magnetometer readings, as people save it: a time and three numbers in each row."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from config import magnetometer_columns as columns
from config.errors import InputError, Notify, first_few, located, quoted, unheard
from config.log_times import Clock, find_clock
from config.magnetometer_columns import TESLAS_PER_UNIT, Triad, split_field_unit
from config.quantities import THOUSANDS, parse_number
from config.tables import Sheet, find_sheet
from config.target_columns import folded
from config.text import read_text

MAX_ROWS = 1_000_000

_MAX_UNREADABLE = 0.2  # More is no damage in transit, but a format that was misunderstood.
_SAMPLED_ROWS = 300
_LEAST_SATURATED = 5
_LARGEST_VALUE = 1e15
_ASSUMED_HEADER = ["time (assumed)", "x (assumed)", "y (assumed)", "z (assumed)"]
_COMMENT = re.compile(r"^[ \t\"]*(?:#(?!N/A)|//|%).*|[ \t]#[ \t].*", re.MULTILINE)
_MISSING = re.compile(
    r"[-+]?(?:nan|inf(?:inity)?)|#?n/?a|nat|null|none|nil|[-\u2013\u2014?]*", re.I
)
_DECIMAL = re.compile(r"\d([.,])\d")

Floats = NDArray[np.float64]
_Row = tuple[int, list[str]]


class MagnetometerLog(NamedTuple):
    """In order of time. `unit_t` is the size of the readings' unit, or None if nothing states it.

    `left_out` gives the lines of the other rows, by cause.
    """

    utc_s: Floats
    readings: Floats
    unit_t: float | None
    headings: tuple[str, ...]
    left_out: dict[str, list[int]]


def read_magnetometer_log(
    path: Path,
    *,
    names: Sequence[str] = (),
    start_utc_s: float | None = None,
    notify: Notify = unheard,
) -> MagnetometerLog:
    """`names` picks the columns of time, x, y and z. With `start_utc_s`, times count from it."""
    with located(path):
        sheet, skipped = _find_table(read_text(path), names)
        rows = [(line + skipped, cells) for line, cells in islice(sheet.rows, MAX_ROWS + 1)]
        if len(rows) > MAX_ROWS:
            raise InputError(f"there are more than {MAX_ROWS:,} rows; keep every tenth, say")
        header = sheet.header
        with located(f"line {max(sheet.header_line + skipped, 1)}"):
            times, field = _columns(header, names)
        units = _units(header, field, rows)
        full = [cells for _, cells in rows if not _is_blank(cells, field)]
        if not full:
            raise InputError("no row holds a reading")
        sample = full[:: max(len(full) // _SAMPLED_ROWS, 1)]
        time, clock = find_clock(header, sample, times, start_utc_s)
        table = _Table(sheet, time, clock, field, units, _decimal_mark(sample, field))
        log = _screened(table, rows, lambda notice: notify(f"{path}: {notice}"))
    if len(log.utc_s) and not (log.utc_s % 60).any() and (np.diff(log.utc_s) == 0).any():
        notify(f"{path}: the times have lost their seconds, which costs up to 1 uT at each reading")
    return log


def _find_table(text: str, names: Sequence[str]) -> tuple[Sheet, int]:
    """The table, and how many more lines the file has above it than the table counts."""

    def is_header(header: list[str]) -> bool:
        if not names:
            return len(header) > 2 and bool(columns.triads(header))
        if all(map(str.isdecimal, names)):
            return sum(heading[:1].isalpha() for heading in header) >= len(names)
        return len(header) > 3 and not set(map(folded, names)).isdisjoint(map(folded, header))

    plain = _COMMENT.sub("", text)
    body = plain.lstrip()
    above = plain[: len(plain) - len(body)].count("\n")
    comments = [line.lstrip("#/% \t") for line in text.split("\n", above)[:above]]
    delimited = re.search("[,;|]", body[:2000])
    for layout in (str,) if delimited else (str, _tabbed):
        lines = layout(body)
        if sheet := find_sheet(lines, is_header):
            return sheet, above
        for comment in reversed(comments[-5:]):
            if sheet := find_sheet(f"{layout(comment)}\n{lines}", is_header):
                return sheet, above - 1
    first = body.partition("\n")[0]
    for lines in (body, _tabbed(body)):
        for separator in ";\t|,":
            cells = lines.partition("\n")[0].rstrip(f"{separator} ").split(separator)
            if len(cells) > 3 if names else len(cells) == 4 and re.match(r'"?\d', first):
                numbered = [str(n + 1) for n in range(len(cells))]
                header = numbered if names else _ASSUMED_HEADER
                if sheet := find_sheet(f"{separator.join(header)}\n{lines}", header.__eq__):
                    return sheet, above - 1
    raise InputError(
        f"found no header such as time_utc,bx_nt,by_nt,bz_nt; the file begins {quoted(first)}. "
        f"If its columns are called otherwise, {columns.NAME_COLUMNS}"
    )


def _tabbed(text: str) -> str:
    """Columns that are set apart by spaces. A unit in brackets stays with its heading."""
    return re.sub(r"[ \t]+", "\t", re.sub(r"(?m)^[ \t]+| (?=[(\[])", "", text))


def _columns(header: list[str], names: Sequence[str]) -> tuple[list[int], Triad]:
    if not names:
        field = columns.field_columns(header)
        return columns.time_columns(header, field), field
    *times, x, y, z = (columns.named_column(header, name) for name in names)
    if len({*times, x, y, z}) < len(names):
        raise InputError("--columns names one column twice")
    return times, (x, y, z)


def _is_blank(cells: list[str], indices: Sequence[int]) -> bool:
    return any(_MISSING.fullmatch(cells[index]) for index in indices)


def _units(header: list[str], field: Triad, rows: list[_Row]) -> list[str | None]:
    """Each axis's, from its heading or its first cell. A row of units is taken out of `rows`."""
    below = [split_field_unit(rows[0][1][index] if rows else "") for index in field]
    if rows and all(unit and not re.search(r"\d", rest) for rest, unit in below):
        del rows[0]
    units = [
        split_field_unit(header[index])[1] or unit
        for index, (_, unit) in zip(field, below, strict=True)
    ]
    stated = next(filter(None, units), None)
    return [unit or stated for unit in units]


def _decimal_mark(sample: list[list[str]], field: Triad) -> str:
    """53,800 may be either. It is a decimal beside others that are, or if none is whole."""
    cells = [split_field_unit(row[index])[0].strip() for row in sample for index in field]
    marked = [(cell, mark[1]) for cell in cells if (mark := _DECIMAL.search(cell))]
    marks = Counter(mark for cell, mark in marked if not THOUSANDS.fullmatch(cell))
    if marks or not marked:
        return marks.most_common(1)[0][0] if marks else "."
    whole = any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in cells)
    return {".": ",", ",": "."}[marked[0][1]] if whole else marked[0][1]


class _Table(NamedTuple):
    sheet: Sheet
    time: int
    clock: Clock
    field: Triad
    units: list[str | None]
    decimal_mark: str

    def values(self, cells: list[str]) -> list[float]:
        """The time, and the reading in the unit of its first axis."""
        self.sheet.require_fit(cells)
        values = [self.clock(cells)]
        for index, unit in zip(self.field, self.units, strict=True):
            text = cells[index]
            if text[-1].isalpha() and unit and (split := split_field_unit(text))[1]:
                text, unit = split
            value = parse_number(text, self.decimal_mark)
            if abs(value) > _LARGEST_VALUE:
                raise InputError(f"{quoted(text)} is too large for a reading")
            if unit and self.units[0] and unit != self.units[0]:
                value *= TESLAS_PER_UNIT[unit] / TESLAS_PER_UNIT[self.units[0]]
            values.append(value)
        return values


def _screened(table: _Table, rows: list[_Row], notify: Notify) -> MagnetometerLog:
    blank, unreadable, parsed, cause = [], [], [], ""
    for line, cells in rows:
        if _is_blank(cells, (table.time, *table.field)):
            blank.append(line)
            continue
        try:
            parsed.append((line, *table.values(cells)))
        except InputError as error:
            cause = cause or f"line {line}: {error}"
            unreadable.append(line)
    if len(unreadable) > _MAX_UNREADABLE * (len(rows) - len(blank)):
        raise InputError(f"{cause} (rows that cannot be read: {len(unreadable):,})")
    if unreadable:
        notify(f"{cause}; rows that cannot be read are left out ({len(unreadable):,})")
    left_out = {"blank or not a number": blank, "unreadable": unreadable}

    data = np.array(parsed).reshape(-1, 5)
    data = data[np.lexsort(data.T[[0, 4, 3, 2, 1]])]
    for name, find in _FAULTS.items():
        faulty = find(data[:, 1:])
        left_out[name], data = sorted(map(int, data[faulty, 0])), data[~faulty]
    unit = table.units[0]
    return MagnetometerLog(
        data[:, 1],
        data[:, 2:],
        TESLAS_PER_UNIT[unit] if unit else None,
        tuple(table.sheet.header[index] for index in (table.time, *table.field)),
        {name: lines for name, lines in left_out.items() if lines},
    )


def _repeats(values: Floats) -> NDArray[np.bool_]:
    return np.asarray((np.diff(values, axis=0, prepend=np.nan) == 0).all(1))


def _saturated(readings: Floats) -> NDArray[np.bool_]:
    """A sensor that clips piles its readings on one extreme value, far more than on the next."""
    clipped = np.zeros(len(readings), bool)
    for axis in readings.T:
        values, counts = np.unique(axis, return_counts=True)
        for end, inner in ((0, 1), (-1, -2)) if len(values) > 2 else ():
            if counts[end] >= _LEAST_SATURATED * counts[inner]:
                clipped |= axis == values[end]
    return clipped


# Each is given rows of time, x, y and z, less those that an earlier one has taken.
_FAULTS: dict[str, Callable[[Floats], NDArray[np.bool_]]] = {
    "repeated": _repeats,
    "zero": lambda rows: np.asarray(~rows[:, 1:].any(1)),
    "stuck": lambda rows: _repeats(rows[:, 1:]),
    "saturated": lambda rows: _saturated(rows[:, 1:]),
}


def describe_left_out(log: MagnetometerLog) -> list[str]:
    return [
        f"{len(lines):,} {cause} (line{'s' * (len(lines) > 1)} {first_few([*map(str, lines)], 3)})"
        for cause, lines in log.left_out.items()
    ]
