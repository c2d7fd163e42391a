"""CCSDS Orbit Mean-Elements Messages (502.0-B), as JSON, XML, KVN or CSV.

A record in these forms may hold the lines of a TLE instead, as those of SatNOGS and Gpredict do.
"""

import re
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from config.documents import json_text, parse_json, parse_xml
from config.elements import DamagedSet, Elements
from config.errors import InputError, located, quoted
from config.quantities import parse_number
from config.tables import Sheet, find_sheet
from config.text import clean_name
from config.times import parse_utc, resolution_s
from config.tle import catalog_number, looks_like_tle, parse_tle

# A message's place in the file, and its keywords with their values.
_Record = tuple[str, Iterable[tuple[str, str]]]

_KVN_LINE = re.compile(r"(\w+)\s*=(.*)")
_TLE_KEY = "(?:TLE_?LINE|TLE|LINE)_?"
_KVN_MARK = re.compile(
    rf"^[^\S\n]*+(?:CCSDS_OMM_VERS|MEAN_MOTION|{_TLE_KEY}1)\s*=", re.MULTILINE | re.IGNORECASE
)
_NAME_KEYS = ("OBJECT_NAME", "NAME", "SATNAME", "SATELLITE_NAME", "TLE0", "TLE_LINE0", "LINE0")
_UNIT = re.compile(r"\[[^\[\]]*\]\Z")
# Elements of another theory or frame look the same, and would be kilometres off under SGP4.
_CONVENTIONS = {
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "2", "SGP4"),
}
_NUMBERS = {
    "inclination_deg": "INCLINATION",
    "raan_deg": "RA_OF_ASC_NODE",
    "eccentricity": "ECCENTRICITY",
    "argument_of_perigee_deg": "ARG_OF_PERICENTER",
    "mean_anomaly_deg": "MEAN_ANOMALY",
    "mean_motion_rev_day": "MEAN_MOTION",
    "bstar": "BSTAR",
}
_KEYWORDS = {"OBJECT_NAME", "NORAD_CAT_ID", "EPOCH", *_CONVENTIONS, *_NUMBERS.values()}
_ELEMENT_KEYWORDS = set(_NUMBERS.values())


def parse_omm(text: str) -> list[Elements | DamagedSet] | None:
    """Every message in the text, or None if it is in none of the four forms."""
    records = _records(text)
    if records is None:
        return None
    return [
        replace(entry, cause=f"{place}: {entry.cause}") if isinstance(entry, DamagedSet) else entry
        for place, pairs in records
        for entry in _read_record([(_keyword(key), value) for key, value in pairs])
    ]


def _read_record(pairs: list[tuple[str, str]]) -> list[Elements | DamagedSet]:
    values = dict(pairs)
    name = clean_name(next(filter(None, map(values.get, _NAME_KEYS)), "")).removeprefix("0 ")
    lines = [value for _, value in sorted(pairs, key=lambda p: p[1][:1]) if looks_like_tle(value)]
    if lines and not values.get("MEAN_MOTION"):
        return parse_tle("\n".join(lines), name)
    try:
        return [_elements(_values(pairs))]
    except InputError as error:
        number = catalog_number(values.get("NORAD_CAT_ID", "").removesuffix(".0"))
        return [DamagedSet(name, (number,) if number else (), str(error))]


def _records(text: str) -> Iterable[_Record] | None:
    first = text.lstrip()[0]
    if first not in "{<" and _KVN_MARK.search(text):
        return _kvn_records(text)
    if first in "[{":
        document = parse_json(text)
        return ((f"entry {n}", pairs) for n, pairs in enumerate(_json_records(document), 1))
    if first == "<":
        return (
            (f"line {message.line}", [(node.tag, node.text) for node in message.walk()])
            for message in parse_xml(text).find_all("omm")
        )
    sheet = find_sheet(text, _is_header)
    return _sheet_records(sheet) if sheet else None


def _is_header(header: list[str]) -> bool:
    keywords = set(map(_keyword, header))
    lines = [keyword for keyword in keywords if re.fullmatch(f"{_TLE_KEY}[12]", keyword)]
    return len(_KEYWORDS & keywords) > 2 or len(lines) == 2


def _sheet_records(sheet: Sheet) -> Iterator[_Record]:
    for line, cells in sheet.rows:
        with located(f"line {line}"):
            sheet.require_fit(cells)
        yield f"line {line}", zip(sheet.header, cells, strict=False)


def _json_records(node: object) -> Iterator[list[tuple[str, str]]]:
    """The objects that hold elements, however deep a web service has wrapped them."""
    if isinstance(node, dict):
        pairs = [*_scalars(node)]
        if any(_keyword(key) in _ELEMENT_KEYWORDS or looks_like_tle(value) for key, value in pairs):
            beside = (inner for inner in node.values() if isinstance(inner, dict))
            names = (pair for inner in beside for pair in _scalars(inner))
            known = {_keyword(key) for key, _ in pairs}
            yield pairs + [p for p in names if _keyword(p[0]) in {*_NAME_KEYS} - known]
            return
        node = list(node.values())
    for member in node if isinstance(node, list) else ():
        yield from _json_records(member)


def _scalars(members: dict[str, object]) -> Iterator[tuple[str, str]]:
    for key, value in members.items():
        if isinstance(value, list) and all(isinstance(line, str) for line in value):
            yield key, "\n".join(value)
        elif not isinstance(value, dict | list):
            yield key, json_text(value)


def _kvn_records(text: str) -> Iterator[_Record]:
    """A message ends at a [section], or where a keyword comes for the second time."""
    values: dict[str, str] = {}
    first_line = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.upper().startswith(("COMMENT", "#")):
            continue
        pair = _KVN_LINE.fullmatch(line)
        if not (pair or _UNIT.fullmatch(line)):
            raise InputError(f"line {number}: expected KEYWORD = value, found {quoted(line)}")
        if values and (not pair or _keyword(pair[1]) in values):
            yield f"the message at line {first_line}", values.items()
            values = {}
        if not values:
            first_line = number
        if pair:
            values[_keyword(pair[1])] = pair[2].strip()
    yield f"the message at line {first_line}", values.items()


def _keyword(written: str) -> str:
    return "_".join(written.upper().split())


def _values(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    values: dict[str, str] = {}
    for written, value in pairs:
        keyword = _keyword(written)
        if value and keyword in _KEYWORDS and values.setdefault(keyword, value) != value:
            raise InputError(f"{keyword} is given twice, with different values")
    return values


def _elements(values: dict[str, str]) -> Elements:
    for keyword, accepted in _CONVENTIONS.items():
        if values.get(keyword, accepted[0]).upper().removesuffix(".0") not in accepted:
            raise InputError(f"{keyword} is {quoted(values[keyword])}; SGP4 needs {accepted[0]}")
    missing = [keyword for keyword in ("EPOCH", *_NUMBERS.values()) if keyword not in values]
    if missing:
        raise InputError(f"the OMM has no value for {', '.join(missing)}")
    numbers = {}
    for field, keyword in _NUMBERS.items():
        with located(keyword):
            numbers[field] = parse_number(_UNIT.sub("", values[keyword]))
    with located("EPOCH"):
        if resolution_s(values["EPOCH"]) > 1:
            raise InputError(f"{quoted(values['EPOCH'])} has no seconds, and each is 7 km")
        epoch_utc_s = parse_utc(values["EPOCH"])
    number = catalog_number(values.get("NORAD_CAT_ID", "0").removesuffix(".0"))
    if number is None:
        raise InputError(f"NORAD_CAT_ID: {quoted(values['NORAD_CAT_ID'])} is no catalogue number")
    name = clean_name(values.get("OBJECT_NAME", ""))
    return Elements(name=name, catalog_number=number, epoch_utc_s=epoch_utc_s, **numbers)
