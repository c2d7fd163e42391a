"""Whether a column that is not read may still move a target, by its heading, place and cells."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from msgspec import Struct

from config.errors import InputError, quoted
from config.quantities import parse_latitude_deg, parse_longitude_deg
from config.tables import Sheet
from config.target_cells import REPROJECT, hemisphere_letter, is_wgs84, row_values
from config.target_columns import METRES_PER_UNIT, Columns, find_columns, folded, words

DATE = re.compile(r"\d+[-./]\d+[-./]\d+")
SIDE_WORDS = {"dir", "direction", "ref", "hem", "hemi", "hemisphere", "side", "cardinal"}

_AXIS_WORDS = {"lat": {"lat", "latitude"}, "lon": {"lon", "long", "lng", "longitude"}}
_MODIFIERS = {"offset", "correction", "shift", "scale", "factor", "multiplier", "frac", "fraction"}
_NEGATIVE_WORDS = {"lat": {"south", "southern", "sign"}, "lon": {"west", "western", "sign"}}
_FLAGS = {"1", "-1", "-", "x", "y", "yes", "true"}
_PART_WORD = re.compile(r"(?:arc)?(?:mins?|minut\w+|secs?|se[ckg][ou]nd\w*)")
_OTHER_ANGLE_UNITS = re.compile(r"rad(?:ians?)?|grads?|gons?|arc(?:min|sec)\w*")
_PACKED_ANGLE = re.compile(r"d+mm(?:ss+|m*)")
_WHOLE = re.compile(r"[-+\u2212]?\d+(?:[.,]0*)?°?")
_PLAIN = re.compile(r"[-+\u2212]?\d+[.,]\d+")
_BELOW_60 = re.compile(r"[0-5]?\d(?:[.,]\d*)?['\"\u2032\u2033]?")
_DATUM_HEADING = re.compile(
    r"\b(?:datum|crs|srs|srid|epsg|wkid|ellipsoid|spheroid|prime meridian|spatial ref\w*"
    r"|(?:coord\w*|ref\w*|geodetic) (?:sys\w*|frame))\b"
)
_OTHER_DATUM = re.compile(r"nad(?:19)?27|ed(?:19)?50|osgb(?:19)?36|agd(?:66|84)|gcj02|epsg\d+")
# These describe the heights, or coordinates other than the ones that are read.
_NOT_THE_COORDINATES = {
    *("alt", "altitude", "elev", "elevation", "height", "vertical", "vert", "depth"),
    *("verbatim", "original", "orig", "source", "footprint"),
}
_OTHER_SKY_FRAME = re.compile(r"b19[05]00*|fk4|galactic|ecliptic|jnow|apparent|ofdate")
_SAME_PLACE_DEG = 0.01  # about a kilometre, which allows for rounding


class TargetSheet(Struct, frozen=True):
    """`cells` has, for each of the sheet's columns, the cells that are not empty."""

    sheet: Sheet
    cells: Sequence[Sequence[str]]
    columns: Columns


def require_unambiguous(table: TargetSheet) -> None:
    header = table.sheet.header
    for index in (index for index in table.columns.unused if table.cells[index]):
        column = f"the column {quoted(header[index])}" if header[index] else f"column {index + 1}"
        for check in (_units, _datum, _hemisphere, _parts):
            for doubt in check(table, index, words(header[index][:200])):
                raise InputError(f"{column} {doubt}; if it is something else, remove it")


def rival_columns(table: TargetSheet) -> Columns | None:
    """The WKT, or the X and Y, of a table whose place is read from other columns."""
    fields = table.columns.fields
    headings = (h if i in table.columns.unused else "" for i, h in enumerate(table.sheet.header))
    with suppress(InputError):
        rival = find_columns(tuple(headings))
        if {"wkt", "x"} & set(rival.fields) and {"lat", "wkt"} & set(fields):
            return rival
    return None


def require_same_place(values: dict[str, str], rival: Columns, cells: Sequence[str]) -> None:
    """A rival that is no point in degrees, such as an outline or a map grid's, says nothing."""
    try:
        (other,) = row_values(rival, cells)
        lat_deg, other_lat_deg = (parse_latitude_deg(v.get("lat", "")) for v in (values, other))
        lon_deg, other_lon_deg = (parse_longitude_deg(v.get("lon", "")) for v in (values, other))
    except ValueError:
        return
    gap_deg = max(abs(lat_deg - other_lat_deg), abs((lon_deg - other_lon_deg + 180) % 360 - 180))
    if gap_deg > _SAME_PLACE_DEG:
        raise InputError(
            f"the row gives two places: {lat_deg:g}, {lon_deg:g}, and {other_lat_deg:g}, "
            f"{other_lon_deg:g} in {'WKT' if 'wkt' in rival.fields else 'X and Y'}; "
            "remove the columns that are wrong"
        )


def _axes(table: TargetSheet) -> dict[str, int]:
    """The last column of the latitude and of the longitude."""
    fields = table.columns.fields
    return {
        axis: max(index for field, index in fields.items() if field.partition(".")[0] == axis)
        for axis in _AXIS_WORDS
        if axis in fields
    }


def _units(table: TargetSheet, index: int, heading: list[str]) -> Iterator[str]:
    named, fields = set(heading), table.columns.fields
    if named & {"unit", "units", "uom", "format", "notation"}:
        units = set(map(folded, set(table.cells[index])))
        if any(map(_OTHER_ANGLE_UNITS.fullmatch, units)):
            yield "may give the coordinates' unit: write degrees, or call them lat_rad and lon_rad"
        decimal = "lat" in fields and any(map(_PLAIN.fullmatch, table.cells[fields["lat"]]))
        if decimal and any(map(_PACKED_ANGLE.fullmatch, units)):
            yield "may say that the digits hold minutes: write them apart, as in 33 02 42"
        unmarked = any(not unit for _, unit in table.columns.altitudes) and len(named) == 1
        if unmarked and any(METRES_PER_UNIT.get(unit, 1) != 1 for unit in units):
            yield "may give the altitude's unit: call it alt_unit"
    for axis in _axes(table):
        if named & _AXIS_WORDS[axis] and named & _MODIFIERS:
            yield f"may change the {axis}: put the final value in one column"


def _datum(table: TargetSheet, index: int, heading: list[str]) -> Iterator[str]:
    fields, cells = table.columns.fields, dict.fromkeys(table.cells[index])
    if "x" in fields and ("utm" in heading or heading == ["zone"]):
        yield f"may say that X and Y are projected: {REPROJECT}"
    if "ra_deg" in fields and {"epoch", "equinox", "system", "sys", "radesys"} & set(heading):
        for cell in (cell for cell in cells if _OTHER_SKY_FRAME.fullmatch(folded(cell))):
            yield f"may put ra and dec in {quoted(cell)}: they must be ICRS or J2000"
    on_ground = {"lat", "x", "wkt"} & set(fields)
    if not on_ground or "crs" in fields or _NOT_THE_COORDINATES & set(heading):
        return
    named = _DATUM_HEADING.search(" ".join(heading))
    for cell in cells:
        suspect = not DATE.match(cell) if named else _OTHER_DATUM.fullmatch(folded(cell))
        if suspect and not is_wgs84(cell) and folded(cell) not in ("greenwich", "grs80"):
            yield f"may put the coordinates in {quoted(cell)}: {REPROJECT}"


def _hemisphere(table: TargetSheet, index: int, heading: list[str]) -> Iterator[str]:
    fields, named, cells = table.columns.fields, set(heading), set(table.cells[index])
    for axis, last in _axes(table).items():
        is_bare = all(cell[0].isdigit() for cell in table.cells[fields[axis]])
        if f"{axis}.hemisphere" in fields or not is_bare:
            continue
        sides = _sides(cells, axis)
        other = "lon" if axis == "lat" else "lat"
        others = (set(table.cells[i]) for i in table.columns.unused if i != index)
        telling = (
            named & {*_AXIS_WORDS[axis], *SIDE_WORDS, "quadrant"}
            or index in (last + 1, fields[axis] - 1)
            or (sides and any(_sides(each, other) for each in others))
        )
        is_flag = len(cells) <= 2 and any(cell.casefold() in _FLAGS for cell in cells)
        flagged = named & _NEGATIVE_WORDS[axis] and is_flag
        if flagged or (telling and sides & {"S", "W"}):
            yield f"may give the {axis}'s hemisphere: call it {axis}_hemisphere, with a letter"


def _sides(cells: set[str], axis: str) -> set[str]:
    """The hemispheres of the axis that the cells name, if every cell names one."""
    sides = set()
    for cell in cells:
        quadrant = re.fullmatch("([ns])([ew])", folded(cell))
        side = hemisphere_letter(quadrant[1 + (axis == "lon")] if quadrant else cell, axis)
        if side is None:
            return set()
        sides.add(side)
    return sides


def _parts(table: TargetSheet, index: int, heading: list[str]) -> Iterator[str]:
    fields, last = table.columns.fields, _axes(table)
    # Under a merged heading, both axes are followed by a column of their own.
    spread = all(end + 1 in table.columns.unused for end in last.values())
    for axis, end in last.items():
        named = _AXIS_WORDS[axis] & set(heading) or any(map(_PART_WORD.fullmatch, heading))
        if (named or (spread and index == end + 1)) and f"{axis}.seconds" not in fields:
            finest = table.cells[fields.get(f"{axis}.minutes", fields[axis])]
            is_whole = all(map(_WHOLE.fullmatch, finest))
            if is_whole and all(map(_BELOW_60.fullmatch, table.cells[index])):
                yield f"may give the {axis}'s minutes or seconds: call it {axis}_min or {axis}_sec"
