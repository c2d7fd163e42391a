"""The rows of a table of targets, once it is sure that no unread column moves them."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from config import target_ambiguity as ambiguity
from config.errors import InputError, Notices, located, quoted
from config.quantities import THOUSANDS
from config.tables import find_sheet
from config.target_ambiguity import DATE, SIDE_WORDS, TargetSheet
from config.target_cells import REPROJECT, row_values
from config.target_columns import Columns, find_columns, folded, has_coordinates, words

# A row, feature or placemark: its place in the file, and its points' values, read on demand.
Entry = tuple[str, Iterator[dict[str, str]]]

# Sums of coordinates under a spreadsheet's table can look like a place.
_FOOTERS = ("total", "totals", "grand total", "sum", "average", "mean")
_DECIMAL = re.compile(r"[-+]?\d+([.,])\d+")


def table_entries(text: str, notices: Notices, most: int) -> tuple[list[Entry], str]:
    """The rows, and the table's decimal mark."""
    sheet = find_sheet(text, has_coordinates)
    if sheet is None:
        if re.search("easting|northing", text[:5000], re.IGNORECASE):
            raise InputError(f"eastings and northings are projected coordinates; {REPROJECT}")
        first_line = text.lstrip().partition("\n")[0]
        raise InputError(
            "found no header with columns for latitude and longitude, such as name,lat,lon "
            f"(or name,ra,dec for the sky); the file begins {quoted(first_line)}"
        )
    rows = list(islice(sheet.rows, most))
    cells = [[row[i] for _, row in rows if row[i]] for i in range(len(sheet.header))]
    with located(f"line {sheet.header_line}"):
        columns = find_columns(tuple(map(_heading, sheet.header, cells)))
        table = TargetSheet(sheet, cells, columns)
        ambiguity.require_unambiguous(table)
    _note_columns(table, notices)
    if len(rows) > 1 and "name" in columns.fields:
        line, name = rows[-1][0], rows[-1][1][columns.fields["name"]]
        if name.casefold().rstrip(":") in _FOOTERS:
            raise InputError(f"line {line}: {quoted(name)} is no place; remove the row")
    rival = ambiguity.rival_columns(table)
    return [(f"line {n}", _values(table, rival, row)) for n, row in rows], _decimal_mark(table)


def note_altitude(headings: Sequence[str], columns: Columns, notices: Notices) -> None:
    """`alt` and `altitude` are defined as metres. Other programs' elevations may be feet."""
    for index, unit in columns.altitudes:
        if not (unit or "alt_m.unit" in columns.fields or folded(headings[index])[:3] == "alt"):
            notices.add(f"{quoted(headings[index])} is read as metres; for feet, call it alt_ft")
    for heading in () if columns.altitudes else headings:
        if folded(heading).startswith("height"):
            notices.add(f"if {quoted(heading)} is the height above sea level, call it alt_m")


def _decimal_mark(table: TargetSheet) -> str:
    """A row in whole degrees or WKT does not show whether its 1.200 is above a thousand."""
    marks = {
        number[1]
        for index, cells in enumerate(table.cells)
        if index not in table.columns.unused and index != table.columns.fields.get("name")
        for cell in cells
        if (number := _DECIMAL.fullmatch(cell)) and not THOUSANDS.fullmatch(cell)
    }
    return "," if "," in marks or (not marks and table.sheet.separator == ";") else "."


def _values(table: TargetSheet, rival: Columns | None, row: list[str]) -> Iterator[dict[str, str]]:
    table.sheet.require_fit(row)
    points = row_values(table.columns, row)
    if rival and len(points) == 1:
        ambiguity.require_same_place(points[0], rival, row)
    yield from points


def _heading(written: str, cells: Sequence[str]) -> str:
    """The heading to go by, where the cells show that it does not mean what it seems to."""
    is_date = folded(written) == "datum" and cells and DATE.match(cells[0])  # German, Dutch
    is_blank_side = not cells and SIDE_WORDS & set(words(written))
    return "" if is_date or is_blank_side else written


def _note_columns(table: TargetSheet, notices: Notices) -> None:
    header, columns = table.sheet.header, table.columns
    for index in columns.unused:
        if header[index] or table.cells[index]:
            notices.ignore(header[index] or f"column {index + 1}")
    if "x" in columns.fields:
        x, y = (quoted(header[columns.fields[field]]) for field in "xy")
        notices.add(f"{x} is read as longitude and {y} as latitude, in degrees on WGS-84")
    note_altitude(header, columns, notices)
