"""CCSDS Orbit Mean-Elements Messages (502.0-B), as JSON, XML, KVN or CSV."""

import re
from collections.abc import Iterable, Iterator

from config.documents import json_text, parse_json, parse_xml
from config.elements import Elements
from config.errors import InputError, located, quoted
from config.quantities import parse_number
from config.tables import find_sheet
from config.text import clean_name
from config.times import parse_utc, resolution_s
from config.tle import catalog_number

# A message's place in the file, and its keywords with their values.
_Record = tuple[str, Iterable[tuple[str, str]]]

_KVN_LINE = re.compile(r"(\w+)\s*=(.*)")
_KVN_MARK = re.compile(
    r"^[^\S\n]*+(?:CCSDS_OMM_VERS|MEAN_MOTION)\s*=", re.MULTILINE | re.IGNORECASE
)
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


def parse_omm(text: str) -> list[Elements] | None:
    """Every message in the text, or None if it is in none of the four forms."""
    records = _records(text)
    if records is None:
        return None
    sets = []
    for place, pairs in records:
        with located(place):
            sets.append(_elements(_values(pairs)))
    return sets


def _records(text: str) -> Iterable[_Record] | None:
    first = text.lstrip()[0]
    if first in "[{":
        return _json_records(text)
    if first == "<":
        return (
            (f"line {message.line}", [(node.tag, node.text) for node in message.walk()])
            for message in parse_xml(text).find_all("omm")
        )
    if _KVN_MARK.search(text):
        return _kvn_records(text)
    sheet = find_sheet(text, lambda header: len(_KEYWORDS & set(map(_keyword, header))) > 2)
    if sheet is None:
        return None
    return ((f"line {line}", zip(sheet.header, cells, strict=False)) for line, cells in sheet.rows)


def _json_records(text: str) -> Iterator[_Record]:
    document = parse_json(text)
    for number, entry in enumerate(document if isinstance(document, list) else [document], 1):
        if not isinstance(entry, dict):
            raise InputError(f"entry {number}: expected an object of OMM keywords")
        yield f"entry {number}", [(key, json_text(value)) for key, value in entry.items()]


def _kvn_records(text: str) -> Iterator[_Record]:
    """A message ends where a keyword comes for the second time."""
    values: dict[str, str] = {}
    first_line = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.upper().startswith(("COMMENT", "#")):
            continue
        pair = _KVN_LINE.fullmatch(line)
        if not pair:
            raise InputError(f"line {number}: expected KEYWORD = value, found {quoted(line)}")
        keyword = _keyword(pair[1])
        if keyword in values:
            yield f"the message at line {first_line}", values.items()
            values = {}
        if not values:
            first_line = number
        values[keyword] = pair[2].strip()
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
