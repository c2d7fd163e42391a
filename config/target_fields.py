"""One target from named values, be they a table's row, a feature's properties or a placemark's."""

import difflib
import re
from collections.abc import Mapping
from functools import lru_cache

from config.errors import InputError, quoted
from config.quantities import parse_latitude_deg, parse_longitude_deg, parse_number
from config.scenario import Target
from config.text import clean_name
from config.times import DAY_S, parse_utc, resolution_s

NOT_SUPPORTED = "not supported in this version"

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
}
_FIELD_AND_RANK = {
    heading: (field, rank)
    for field, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings)
}
_RANKED_FIELDS = ("name", "alt_m", "alt_ft")
# Ignoring one of these for a slip in its spelling would quietly drop a constraint.
_GUARDED_FIELDS = {
    _HEADINGS[field][0]: field
    for field in ("priority", "not_before", "not_after", "max_off_nadir_deg")
}


def has_coordinates(header: list[str]) -> bool:
    return {"lat", "lon"} <= {_FIELD_AND_RANK.get(_folded(cell), ("", 0))[0] for cell in header}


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
    absent = [heading for heading, field in _GUARDED_FIELDS.items() if field not in columns]
    for heading, written in zip(folded, headings, strict=True):
        if near := difflib.get_close_matches(heading, absent, n=1, cutoff=0.86):
            raise InputError(
                f"{quoted(written)} is unknown; did you mean {_GUARDED_FIELDS[near[0]]!r}? "
                "If not, rename it"
            )
    return columns


def build_target(values: Mapping[str, str], default_name: str) -> Target:
    """`values` holds text under the names that `find_columns` gives. Empty text is no value."""
    decimal_mark = "," if "," in values["lat"] + values["lon"] else "."
    numbers: dict[str, float] = {}
    for field, text in values.items():
        if field in ("lat", "lon") or (text and field != "name"):
            try:
                numbers[field] = _read_field(field, text, decimal_mark)
            except InputError as error:
                raise InputError(f"{field}: {error}") from None
    not_before, not_after = numbers.get("not_before"), numbers.get("not_after")
    if not_before is not None and not_after is not None and not_after < not_before:
        raise InputError("not_after is earlier than not_before")
    return Target(
        name=clean_name(values.get("name", "")) or default_name,
        lat_deg=numbers["lat"],
        lon_deg=numbers["lon"],
        alt_m=numbers.get("alt_m", numbers.get("alt_ft", 0.0) * _METRES_PER_FOOT),
        priority=numbers.get("priority", 1.0),
        not_before_utc_s=not_before,
        not_after_utc_s=not_after,
        max_off_nadir_deg=numbers.get("max_off_nadir_deg"),
        count=int(numbers.get("count", 1)),
    )


def _folded(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _read_field(field: str, text: str, decimal_mark: str) -> float:
    match field:
        case "lat":
            return parse_latitude_deg(text)
        case "lon":
            return parse_longitude_deg(text)
        case "not_before":
            return parse_utc(text)
        case "not_after":
            return parse_utc(text) + (DAY_S if resolution_s(text) == DAY_S else 0)
        case "pattern" if text.casefold() == "spot":
            return 0.0
        case "pattern":
            raise InputError(f"{quoted(text)} is {NOT_SUPPORTED}, which takes only 'spot'")
    number = parse_number(text.removesuffix("m") if field == "alt_m" else text, decimal_mark)
    if rule := _broken_rule(field, number):
        raise InputError(f"{quoted(text)} {rule}")
    return number


def _broken_rule(field: str, number: float) -> str | None:
    """The bounds are those of a target's telecommand."""
    match field:
        case "alt_m" if not -500 <= number <= 9000:
            return "is outside -500 to 9000 m"
        case "alt_ft" if not -500 <= number * _METRES_PER_FOOT <= 9000:
            return "feet is outside -500 to 9000 m"
        case "priority" if not 0 < number <= 1e9:
            return "must be above 0 and at most 1e9"
        case "max_off_nadir_deg" if not 0 <= number <= 90:
            return "is outside 0 to 90"
        case "count" if not (number.is_integer() and 1 <= number <= 1000):
            return "must be a whole number from 1 to 1000"
        case "length_km" | "strips" | "frames" if number != (0 if field == "length_km" else 1):
            return f"is {NOT_SUPPORTED}, which takes single spots only"
    return None
