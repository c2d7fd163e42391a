"""Patterns and targets in the sky, in each format and on the bus."""

import json
from pathlib import Path
from typing import get_args

import msgspec
import pytest

from bus import messages
from config.errors import InputError
from config.scenario import Target
from config.target_checks import BODIES, PATTERNS, require_valid_target
from config.target_fields import build_target
from tests.config.test_target_tables import read

ROWS = (
    {"name": "Road", "lat": 1, "lon": 2, "pattern": "Wide cross", "length_km": 80.5, "strips": 3},
    {"name": "Port", "lat": 1, "lon": 2, "pattern": "track", "duration_s": 45, "length_km": 0},
    {"name": "Moon", "body": "Moon", "frames": 5},
    {"name": "M42", "ra": "5h35m18s", "dec": "-05 23 24"},
    {"name": "Origin", "ra": 0, "dec": 0},
)
HERE, SKY = {"lat_deg": 1, "lon_deg": 2}, {"lat_deg": 0, "lon_deg": 0}
EXPECTED = (
    Target(name="Road", **HERE, pattern="wide_cross", length_km=80.5, strips=3),
    Target(name="Port", **HERE, pattern="track", duration_s=45),
    Target(name="Moon", **SKY, body="moon", frames=5),
    Target(name="M42", **SKY, ra_deg=pytest.approx(83.825), dec_deg=pytest.approx(-5.39)),
    Target(name="Origin", **SKY, ra_deg=0, dec_deg=0),
)


def as_csv() -> str:
    header = list({key: None for row in ROWS for key in row})
    lines = [header, *([str(row.get(key, "")) for key in header] for row in ROWS)]
    return "\n".join(map(",".join, lines))


def as_geojson() -> str:
    point = {"type": "Point", "coordinates": [2, 1]}
    return json.dumps(
        [{"type": "Feature", "properties": r, "geometry": r.get("lat") and point} for r in ROWS]
    )


def as_kml() -> str:
    point = "<Point><coordinates>2,1</coordinates></Point>"
    marks = (
        "<Placemark><ExtendedData>"
        + "".join(f'<Data name="{key}"><value>{row[key]}</value></Data>' for key in row)
        + f"</ExtendedData>{point * ('lat' in row)}</Placemark>"
        for row in ROWS
    )
    return f"<kml>{''.join(marks)}</kml>"


@pytest.mark.parametrize("text", [as_csv(), as_geojson(), as_kml()], ids=["csv", "json", "kml"])
def test_each_format_holds_patterns_and_the_sky(tmp_path: Path, text: str) -> None:
    assert read(tmp_path, text) == EXPECTED


def test_a_list_of_the_sky_needs_no_place_and_december_is_no_declination(tmp_path: Path) -> None:
    assert read(tmp_path, "name,body\nS,sun")[0].body == "sun"
    assert read(tmp_path, "RA;Dec\n83,825;-5d23m24s")[0].ra_deg == 83.825
    assert read(tmp_path, "lat,lon,Nov,Dec,duration\n1,2,80,120,7")[0].dec_deg is None


@pytest.mark.parametrize(
    ("columns", "cells", "cause"),
    [
        ("pattern", "1,2,stero", "did you mean 'stereo'"),
        ("patern", "1,2,stereo", "did you mean 'pattern'"),
        ("pattern,length", "1,2,strip,80", "did you mean 'length_km'"),
        ("pattern,duration", "1,2,track,80", "did you mean 'duration_s'"),
        ("pattern,strips", "1,2,wide_along,2.5", "whole number from 1 to 10"),
        ("body", ",,mars", "body: 'mars' is unknown"),
        ("body", "1,2,moon", "has no place"),
        ("body,ra,dec", ",,moon,1,2", "not both"),
        ("ra,dec", ",,1,", "needs both"),
        ("ra,dec", ",,05:35:17,2", "ambiguous"),
        ("ra,dec", ",,25h,2", "outside 0 to 24 h"),
        ("ra,dec", ",,5,183", "ra and dec swapped"),
        ("body,pattern", ",,sun,track", "in the sky is a spot"),
    ],
)
def test_contradictions_are_refused(tmp_path: Path, columns: str, cells: str, cause: str) -> None:
    with pytest.raises(InputError, match=rf"places\.csv: line \d.*{cause}"):
        read(tmp_path, f"name,lat,lon,{columns}\nA,{cells}")


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"pattern": "strip"}, "length_km"),
        ({"pattern": "wide_along"}, "strips"),
        ({"pattern": "track"}, "duration_s"),
        ({}, "frames"),
        ({"dec_deg": 0}, "ra_deg"),
        ({"ra_deg": 0}, "dec_deg"),
    ],
)
def test_the_limits_are_those_of_the_telecommand(fields: dict[str, object], field: str) -> None:
    assert (get_args(messages.Pattern), get_args(messages.SkyBody)) == (PATTERNS, BODIES)
    for number in (-91, -90, 0, 1, *(n + d for n in (10, 90, 100, 300, 360, 1500) for d in (0, 1))):
        values = {"name": "A", **SKY, **fields, field: number}
        try:
            request = msgspec.convert(values, messages.TargetRequest)
        except msgspec.ValidationError:
            with pytest.raises(InputError, match=field):
                require_valid_target(messages.TargetRequest(**values))
        else:
            require_valid_target(request)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"length_km": "80"}, "length_km does not apply to the pattern 'spot'"),
        ({"pattern": "strip", "strips": "2"}, "strips does not apply"),
        ({"pattern": "stereo", "frames": "2"}, "frames does not apply"),
        ({"duration_s": "20"}, "only to track"),
        ({"body": "sun", "max_off_nadir_deg": "20"}, "does not apply to a target in the sky"),
        ({"alt_m": "-900"}, "outside -500 to 9000"),
    ],
)
def test_a_single_order_may_hold_nothing_unusable(values: dict[str, str], cause: str) -> None:
    with pytest.raises(InputError, match=cause):
        build_target({"lat": "0", "lon": "0"} | values, "A")
