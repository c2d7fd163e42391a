"""One target from named values, be they a table's row, a feature's properties or a placemark's."""

import difflib
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from config.errors import InputError, quoted
from config.quantities import (
    parse_declination_deg,
    parse_latitude_deg,
    parse_longitude_deg,
    parse_number,
    parse_right_ascension_deg,
)
from config.scenario import Target
from config.target_checks import BODIES, PATTERNS, broken_limit, require_valid_target, unknown_word
from config.text import clean_name
from config.times import DAY_S, parse_utc, resolution_s

_METRES_PER_FOOT = 0.3048
_OTHER_WORDS_FOR_NAME = ("place", "site", "title", "label", "location", "city")
_COORDINATE_ENDINGS = ("", "deg", "degrees", "dd", "dec", "decimal", "dms", "wgs84")

# Headings in lower case without punctuation, the best first. `id`, `time`, `depth` and `height`
# are left out: in lists made for other purposes they mean something else.
_HEADINGS = {
    "name": ("name", "target", "targetname", "placename", "sitename", *_OTHER_WORDS_FOR_NAME),
    "lat": tuple(
        stem + ending
        for stem in ("lat", "latitude", "decimallatitude")
        for ending in (*_COORDINATE_ENDINGS, "n")
    ),
    "lon": tuple(
        stem + ending
        for stem in ("lon", "lng", "long", "longitude", "decimallongitude")
        for ending in (*_COORDINATE_ENDINGS, "e")
    ),
    "alt_m": ("altm", "altitudem", "elevationm", "elevm", "alt", "altitude"),
    "alt_ft": ("altft", "altitudeft", "elevationft", "elevft"),
    "priority": ("priority",),
    "not_before": ("notbefore", "notbeforeutc"),
    "not_after": ("notafter", "notafterutc"),
    "max_off_nadir_deg": ("maxoffnadirdeg", "maxoffnadir"),
    "count": ("count",),
    "pattern": ("pattern",),
    "length_km": ("lengthkm",),
    "strips": ("strips",),
    "frames": ("frames",),
    "duration_s": ("durations", "durationsec", "durationseconds"),
    "body": ("body",),
    "ra_deg": ("radeg", "ra", "rightascension", "rightascensiondeg", "raj2000", "raicrs"),
    "dec_deg": ("decdeg", "dec", "declination", "declinationdeg", "decj2000", "dej2000", "deicrs"),
}
_ATTRIBUTES = {
    "lat": "lat_deg",
    "lon": "lon_deg",
    "not_before": "not_before_utc_s",
    "not_after": "not_after_utc_s",
}
_UNITS = {"alt_m": "m", "length_km": "km", "duration_s": "s"}
_ZERO_IS_NO_VALUE = ("length_km", "strips", "duration_s")
_FIELD_AND_RANK = {
    heading: (field, rank)
    for field, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings)
}
_RANKED_FIELDS = ("name", "alt_m", "alt_ft")
# Ignoring one of these for a slip in its spelling would quietly drop a constraint.
_GUARDED_FIELDS = {
    _HEADINGS[field][0]: field
    for field in (
        *("priority", "not_before", "not_after", "max_off_nadir_deg"),
        *("pattern", "length_km", "strips", "frames", "duration_s"),
    )
}


def has_coordinates(header: list[str]) -> bool:
    fields = {_FIELD_AND_RANK.get(_folded(cell), ("", 0))[0] for cell in header}
    return any(fields >= set(n) for n in (("lat", "lon"), ("ra_deg", "dec_deg"), ("name", "body")))


@lru_cache(maxsize=64)
def find_columns(headings: tuple[str, ...], coordinates: bool = True) -> Mapping[str, int]:
    """Where each of a target's fields stands among `headings`. Other headings are ignored."""
    folded = [_folded(heading) for heading in headings]
    known = sorted((*_FIELD_AND_RANK[h], i) for i, h in enumerate(folded) if h in _FIELD_AND_RANK)
    columns: dict[str, int] = {}
    for field, _, index in known:
        if field in ("lat", "lon") and not coordinates:
            continue
        best = columns.setdefault(field, index)
        if best != index and (field not in _RANKED_FIELDS or headings[best] == headings[index]):
            both = f"{quoted(headings[best])} and {quoted(headings[index])}"
            raise InputError(f"{both} both give the {field}; remove or rename one")
    if "ra_deg" not in columns and "dec_deg" in columns and folded[columns["dec_deg"]] != "decdeg":
        del columns["dec_deg"]  # December, or a compass's declination
    absent = [heading for heading, field in _GUARDED_FIELDS.items() if field not in columns]
    if "pattern" not in columns:  # A list of plain spots may have a length or duration of its own.
        absent = [
            heading for heading in absent if _GUARDED_FIELDS[heading] not in _ZERO_IS_NO_VALUE
        ]
    for heading, written in zip(folded, headings, strict=True):
        if near := difflib.get_close_matches(heading, absent, n=1, cutoff=0.85):
            raise InputError(
                f"{quoted(written)} is unknown; did you mean {_GUARDED_FIELDS[near[0]]!r}? "
                "If not, rename it"
            )
    return columns


def names_the_sky(values: Mapping[str, str]) -> bool:
    return any(values.get(field) for field in ("body", "ra_deg", "dec_deg"))


def build_target(values: Mapping[str, str], default_name: str) -> Target:
    """`values` holds text under the names that `find_columns` gives. Empty text is no value."""
    in_sky = names_the_sky(values)
    given = {field: text for field, text in values.items() if text and field != "name"}
    angles = "".join(given.get(field, "") for field in ("lat", "lon", "ra_deg", "dec_deg"))
    decimal_mark = "," if "," in angles else "."
    read: dict[str, Any] = {}
    for field, text in (given if in_sky else {"lat": "", "lon": ""} | given).items():
        try:
            read[_ATTRIBUTES.get(field, field)] = _read_field(field, text, decimal_mark)
        except InputError as error:
            raise InputError(f"{field}: {error}") from None
    if in_sky and (read.get("lat_deg") or read.get("lon_deg")):
        raise InputError("a target in the sky has no place: leave lat and lon empty, or 0")
    unstated = {"lat_deg": 0.0, "lon_deg": 0.0, "alt_m": read.pop("alt_ft", 0) * _METRES_PER_FOOT}
    target = Target(name=clean_name(values.get("name", "")) or default_name, **(unstated | read))
    require_valid_target(target)
    return target


def _folded(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _read_field(field: str, text: str, decimal_mark: str) -> str | float | None:
    match field:
        case "lat":
            return parse_latitude_deg(text)
        case "lon":
            return parse_longitude_deg(text)
        case "ra_deg":
            return parse_right_ascension_deg(text)
        case "dec_deg":
            return parse_declination_deg(text)
        case "not_before":
            return parse_utc(text)
        case "not_after":
            return parse_utc(text) + (DAY_S if resolution_s(text) == DAY_S else 0)
        case "pattern":
            return _read_word(text, PATTERNS)
        case "body":
            return _read_word(text, BODIES)
    return _read_number(field, text, decimal_mark)


def _read_word(text: str, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if _folded(text) == _folded(choice):
            return choice
    raise InputError(unknown_word(text, choices))


def _read_number(field: str, text: str, decimal_mark: str) -> float | None:
    number = parse_number(text.removesuffix(_UNITS.get(field, "")), decimal_mark)
    if number == 0 and field in _ZERO_IS_NO_VALUE:
        return None
    if field == "alt_ft" and (rule := broken_limit("alt_m", number * _METRES_PER_FOOT)):
        raise InputError(f"{quoted(text)} feet {rule} m")
    if rule := broken_limit(field, number):
        raise InputError(f"{quoted(text)} {rule}")
    return int(number) if field in ("count", "strips", "frames") else number
