"""One row's cells as a target's plain values: split angles joined, units and WKT resolved."""

import math
import re
from collections.abc import Sequence

from config.errors import InputError, located, quoted
from config.quantities import parse_number, split_unit
from config.target_columns import AXES, METRES_PER_UNIT, Columns, folded

ONLY_POINTS = "a target must be a point"
REPROJECT = "convert the file to WGS-84 longitude and latitude (EPSG:4326)"

_PARTS = ("minutes", "seconds", "hemisphere")
_HEMISPHERES = {
    "lat": {"N": "north", "S": "south"},
    "lon": {"E": "east", "W": "west"},
    "dec_deg": {"N": "north", "S": "south"},
}
# Longitude and latitude on WGS-84, or on a datum within about two metres of it.
_WGS84 = re.compile(
    r"(?:urnogcdefcrs|httpwwwopengisnetdefcrs)?(?:epsg|srid|ogc)?[\d]{0,3}?"
    r"(?:crs84h?|4326|4979|4269|4258|4283|7844|4674|4167|6668)"
    r"|(?:gcs)?(?:wgs|worldgeodeticsystem)(?:19)?84(?:(?:epsg)?4326)?"
    r"|nad(?:19)?83|etrs(?:19)?89|gda(?:94|2020)|itrf\d*|sirgas2000|nzgd2000|jgd20(?:00|11)"
)
_WKT = re.compile(
    r"(?:SRID=(?P<srid>\d+);)?\s*+(?P<kind>[A-Z]+?)\s*+(?P<extra>ZM|Z|M)?\s*+(?P<body>\(.*\)|EMPTY)",
    re.IGNORECASE | re.DOTALL,
)


def is_wgs84(name: str) -> bool:
    return _WGS84.fullmatch(folded(name[:200])) is not None


def hemisphere_letter(text: str, axis: str) -> str | None:
    for letter, word in _HEMISPHERES.get(axis, {}).items():
        if folded(text) in (letter.lower(), word, f"{word}ern"):
            return letter
    return None


def row_values(columns: Columns, cells: Sequence[str]) -> list[dict[str, str]]:
    """What `build_target` takes, for each of the row's points."""
    values = {field: cells[index] for field, index in columns.fields.items()}
    if (crs := values.pop("crs", "")) and not is_wgs84(crs):
        raise InputError(f"the coordinates are in {quoted(crs)}; {REPROJECT}")
    equinox = values.pop("equinox", "")
    if equinox and not re.fullmatch("j?20000*|icrs", folded(equinox)):
        raise InputError(f"the equinox is {quoted(equinox)}; ra and dec must be ICRS or J2000")
    if "x" in values:
        values |= _degrees(values.pop("x"), values.pop("y"))
    _share_hemisphere(values)
    for axis in AXES:
        parts = [values.pop(f"{axis}.{part}", None) for part in _PARTS]
        if any(parts) or (values.get(axis) and (columns.units.get(axis) or parts[2] is not None)):
            with located(axis):
                values[axis] = _angle(axis, values[axis], columns.units.get(axis, ""), *parts)
    unit = values.pop("alt_m.unit", "")
    for index, unit_of_column in columns.altitudes:
        if cells[index]:
            values["alt_m"] = _with_unit(cells[index], unit, unit_of_column)
            break
    wkt = values.pop("wkt", "")
    return [point | values for point in _wkt_points(wkt)] if wkt else [values]


def _degrees(x: str, y: str) -> dict[str, str]:
    for text, limit_deg in ((x, 360), (y, 90)):
        is_number = re.fullmatch(r"-?[\d.,]+(?:e\+?\d+)?", text, re.I)
        if is_number and abs(parse_number(text)) > limit_deg:
            raise InputError(
                f"x {quoted(x)} and y {quoted(y)} are no longitude and latitude in degrees; if "
                f"they are projected, {REPROJECT}"
            )
    return {"lon": x, "lat": y}


def _share_hemisphere(values: dict[str, str]) -> None:
    """One column may serve either axis or both: `S`, `Western`, `SW`."""
    text = values.pop("hemisphere", "")
    for word in re.findall(r"(?:north|south|east|west)(?:ern)?|[^\W_]", text.casefold()):
        axis = next((axis for axis in ("lat", "lon") if hemisphere_letter(word, axis)), None)
        if axis is None or axis not in values:
            raise InputError(f"hemisphere: {quoted(text)} is not N, S, E or W of a lat or lon")
        letter = hemisphere_letter(word, axis)
        if hemisphere_letter(values.setdefault(f"{axis}.hemisphere", word), axis) != letter:
            raise InputError(f"hemisphere: {quoted(text)} contradicts the {axis}'s own")


def _angle(
    axis: str, whole: str, unit: str, minutes: str | None, seconds: str | None, side: str | None
) -> str:
    """The angle as one text, in a form that `config.quantities` reads."""
    if not whole:
        raise InputError("the degrees are empty")
    text = whole.replace("\u2212", "-")
    plain = re.fullmatch(r"[-+]?[\d.,]+", text) is not None
    if unit == "rad":
        text = f"{math.degrees(parse_number(text)):.12f}"
    elif unit == "dms" and plain and not re.fullmatch(r"[-+]?\d+", text):
        raise InputError(f"{quoted(whole)} is ambiguous under a DMS heading; write it as 33 02 42")
    if minutes or seconds:
        degrees = re.fullmatch(r"([-+]?\d+)(?:[.,]0*)? ?[°dh]?", text)
        if not degrees:
            raise InputError(
                f"{quoted(whole)} is not in whole degrees, yet a column gives minutes or seconds; "
                "if that column is something else, rename it"
            )
        if not minutes:
            raise InputError("there are seconds but no minutes")
        text = ":".join([degrees[1], *(_part(part) for part in (minutes, seconds) if part)])
    if axis == "ra_deg" and unit in ("h", "deg") and re.fullmatch(r"[\d.,: ]+", text):
        if unit == "h" or minutes:
            pieces = zip(re.split("[: ]+", text), f"{unit[0]}ms" + "?" * len(text), strict=False)
            text = "".join(number + letter for number, letter in pieces)
        return text
    if unit in ("S", "W"):
        if text.startswith("-"):
            raise InputError(f"{quoted(whole)} is ambiguous under a heading that says {unit}")
        return text if text[-1].isalpha() else _on_side(axis, text, side or unit)
    return text if side is None else _on_side(axis, text, side)


def _part(text: str) -> str:
    number = parse_number(text.rstrip("'\"\u2032\u2033"))
    if not 0 <= number < 60:
        raise InputError(f"{quoted(text)} is not valid as minutes or seconds")
    return f"{number:.9f}".rstrip("0").rstrip(".")


def _on_side(axis: str, text: str, side: str) -> str:
    if axis not in _HEMISPHERES:
        raise InputError(f"{quoted(side)} does not apply, as it has no hemisphere")
    positive, negative = _HEMISPHERES[axis]
    signs = {"+": positive, "1": positive, "+1": positive, "-": negative, "-1": negative}
    letter = signs.get(side.replace("\u2212", "-")) or hemisphere_letter(side, axis)
    own = signs.get(text[0] * (text[0] in "+-")) or "".join(re.findall("[NSEW]", text.upper()))
    if not side and (own or not re.search("[1-9]", text)):
        return text
    if letter is None:
        raise InputError(f"the hemisphere {quoted(side)} should be {positive} or {negative}")
    if own and own != letter:
        raise InputError(f"{quoted(text)} contradicts the hemisphere {quoted(side)}")
    return text if own else f"{text} {letter}"


def _with_unit(text: str, unit_of_row: str, unit_of_column: str) -> str:
    if unit_of_row and folded(unit_of_row) not in METRES_PER_UNIT:
        raise InputError(f"alt_m: the unit {quoted(unit_of_row)} should be m, ft or km")
    number, own = split_unit(text)
    if not any(map(str.isdigit, number)):
        return text
    units = [unit for unit in (own, folded(unit_of_row), unit_of_column) if unit]
    if len({METRES_PER_UNIT.get(unit) for unit in units}) > 1:
        raise InputError(f"alt_m: {quoted(text)} is marked both {units[0]} and {units[-1]}")
    return f"{number} {units[0]}" if units else text


def _wkt_points(text: str) -> list[dict[str, str]]:
    wkt = _WKT.fullmatch(text)
    if not wkt:
        raise InputError(f"expected WKT such as POINT (18.42 -33.92), found {quoted(text)}")
    if wkt["srid"] and not is_wgs84(wkt["srid"]):
        raise InputError(f"the coordinates are in SRID {wkt['srid'][:20]}; {REPROJECT}")
    kind, extra = wkt["kind"].upper(), (wkt["extra"] or "").upper()
    if kind not in ("POINT", "MULTIPOINT"):
        raise InputError(f"the geometry is of type {quoted(kind)}; {ONLY_POINTS}")
    if wkt["body"].upper() == "EMPTY":
        raise InputError("the geometry is empty")
    points = []
    for position in wkt["body"].split(",") if kind == "MULTIPOINT" else [wkt["body"]]:
        numbers = position.strip("() \t\n").split()
        if "," in position or len(numbers) not in ([2 + len(extra)] if extra else [2, 3, 4]):
            raise InputError(f"expected POINT (longitude latitude), found {quoted(text)}")
        height = {"alt_m": numbers[2]} if len(numbers) > 2 and extra != "M" else {}
        points.append(_degrees(*numbers[:2]) | height)
    return points
