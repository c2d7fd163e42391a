"""CCSDS state vectors (502.0-B): Orbit Parameter and Orbit Ephemeris Messages, as KVN or XML."""

import re
from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from config.documents import XmlNode, parse_xml
from config.errors import InputError, located, quoted
from config.quantities import parse_number
from config.state_frames import Floats, known_frame, to_utc_s
from config.text import clean_name
from config.times import parse_utc, resolution_s
from config.tle import catalog_number

_AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_STATE = ("EPOCH", *_AXES)
_CONVENTIONS = ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
_KM_PER_UNIT = {"km": 1.0, "m": 1e-3}
_METADATA = (
    *("OBJECT_NAME", "OBJECT_ID", "CENTER_NAME", "REF_FRAME", "REF_FRAME_EPOCH", "TIME_SYSTEM"),
    *("STOP_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME"),
)
_KVN_MARK = re.compile(r"^[^\S\n]*+(?:CCSDS_O[PE]M_VERS|X_DOT)\s*=", re.MULTILINE | re.IGNORECASE)
_XML_MARK = re.compile(r"<(?:\w+:)?stateVector\b")
_KVN_LINE = re.compile(r"(\w++)\s*+=(.*)")
_WITH_UNIT = re.compile(r"([^\[]*+)\[([^\]]*+)\]")
_CUT_SHORT_S = 1.0
_LARGEST = 1e10  # metres written as km still pass, to be refused with a word on units


class Segment(Struct, frozen=True):
    """States of one satellite in time order, with no manoeuvre declared between them.

    `states` has a row of km and km/s in `frame` for each time. `caveats` are for the user.
    """

    name: str
    catalog_number: int
    frame: str
    utc_s: Floats
    states: Floats
    caveats: tuple[str, ...]


class _Draft(Struct):
    """A segment as written: its keywords, and each state's line, epoch and six values."""

    line: int
    values: dict[str, str] = {}
    rows: list[tuple[int, list[str]]] = []

    def set(self, keyword: str, value: str) -> None:
        if keyword == "MAN_EPOCH_IGNITION":
            self.values.setdefault(keyword, value)
        elif value and keyword in (*_METADATA, *_STATE):
            first = self.values.setdefault(keyword, value)
            if first != value:
                raise InputError(f"{keyword} is given twice, with different values")


def parse_states(text: str) -> list[Segment]:
    """Every segment in the text; none if it is neither an OPM nor an OEM."""
    if text.lstrip()[0] == "<":
        drafts = _xml_drafts(parse_xml(text)) if _XML_MARK.search(text) else iter(())
    else:
        drafts = _kvn_drafts(text) if _KVN_MARK.search(text) else iter(())
    return [_segment(draft) for draft in drafts]


def _xml_drafts(root: XmlNode) -> Iterator[_Draft]:
    for segment in root.find_all("segment"):
        draft = _Draft(segment.line)
        for node in segment.walk():
            if node.tag == "stateVector":
                values = {child.tag: _xml_value(child) for child in node.children}
                draft.rows.append((node.line, [values.get(key, "") for key in _STATE]))
            elif node.tag not in _STATE:
                with located(f"line {node.line}"):
                    draft.set(node.tag, node.text)
        if draft.rows:
            yield draft


def _xml_value(node: XmlNode) -> str:
    unit = node.attributes.get("units")
    return f"{node.text} [{unit}]" if unit and node.text else node.text


def _kvn_drafts(text: str) -> Iterator[_Draft]:
    draft, in_covariance = _Draft(1), False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        pair = _KVN_LINE.fullmatch(line)
        word = (pair[1] if pair else line).upper()
        if word in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_covariance = word.endswith("START")
        elif word in ("CCSDS_OPM_VERS", "CCSDS_OEM_VERS", "META_START"):
            if draft.values or draft.rows:
                yield draft
            draft, in_covariance = _Draft(number), False
        elif in_covariance or word in ("", "META_STOP") or word.startswith(("COMMENT", "#")):
            continue
        elif pair:
            with located(f"line {number}"):
                draft.set(word, pair[2].strip())
        elif line[0].isdigit() and len(cells := line.split()) in (7, 10):  # with accelerations
            draft.rows.append((number, cells[:7]))
        else:
            raise InputError(
                f"line {number}: expected KEYWORD = value, or a time with six numbers, "
                f"found {quoted(line)}"
            )
    yield draft


def _segment(draft: _Draft) -> Segment:
    values, place = draft.values, f"the segment at line {draft.line}"
    with located(place):
        needed = _CONVENTIONS if draft.rows else (*_CONVENTIONS, *_STATE)
        if missing := [keyword for keyword in needed if keyword not in values]:
            raise InputError(f"there is no value for {', '.join(missing)}")
        if values["CENTER_NAME"].upper() != "EARTH":
            raise InputError(f"CENTER_NAME is {quoted(values['CENTER_NAME'])}, and must be EARTH")
        frame = known_frame(values["REF_FRAME"], fixed_epoch="REF_FRAME_EPOCH" in values)
        times = {key: _time_s(key, text) for key, text in values.items() if key.endswith("_TIME")}
    rows = draft.rows or [(0, [values[keyword] for keyword in _STATE])]
    table = np.empty((len(rows), 7))
    for index, (line, cells) in enumerate(rows):
        with located(f"line {line}" if line else place):
            table[index] = _time_s("EPOCH", cells[0]), *map(_number, _AXES, cells[1:])
            if index and table[index, 0] < table[index - 1, 0]:
                raise InputError("the time is earlier than that of the state before")
    caveats = []
    if table[-1, 0] < times.get("STOP_TIME", 0.0) - _CUT_SHORT_S:
        caveats.append("The states end before STOP_TIME, so the file may be cut short.")
    if "MAN_EPOCH_IGNITION" in values:
        first = quoted(values["MAN_EPOCH_IGNITION"])
        caveats.append(f"The file's manoeuvres, from {first} on, are not applied.")
    useable = times.get("USEABLE_START_TIME", -np.inf), times.get("USEABLE_STOP_TIME", np.inf)
    table = table[(useable[0] <= table[:, 0]) & (table[:, 0] <= useable[1])]
    with located(place):
        if not len(table):
            raise InputError("no state lies between USEABLE_START_TIME and USEABLE_STOP_TIME")
        utc_s = to_utc_s(table[:, 0], values["TIME_SYSTEM"])
    name = clean_name(values.get("OBJECT_NAME", ""))
    number = catalog_number(values.get("OBJECT_ID", "")) or 0
    return Segment(name, number, frame, utc_s, table[:, 1:], tuple(caveats))


def _time_s(keyword: str, text: str) -> float:
    with located(keyword):
        if keyword == "EPOCH" and resolution_s(text) > 1:
            raise InputError(f"{quoted(text)} has no seconds, and each is 7 km")
        return parse_utc(text)


def _number(axis: str, text: str) -> float:
    """In km or km/s, the standard's units, unless brackets say metres."""
    per = "/s" if axis.endswith("_DOT") else ""
    marked = _WITH_UNIT.fullmatch(text)
    number, unit = (marked[1], marked[2].strip().lower()) if marked else (text, f"km{per}")
    if not unit.endswith(per) or unit.removesuffix(per) not in _KM_PER_UNIT:
        raise InputError(f"{axis}: the unit {quoted(unit)} should be km{per} or m{per}")
    try:
        value = parse_number(number.replace("D", "E")) * _KM_PER_UNIT[unit.removesuffix(per)]
    except InputError as error:
        raise InputError(f"{axis}: {error}") from None
    if abs(value) > _LARGEST:
        raise InputError(f"{axis}: {quoted(text)} is far beyond any orbit of the Earth")
    return value
