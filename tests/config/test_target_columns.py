"""No silent guess: a column is read, named in a notice, or refused."""

import json
from pathlib import Path

import pytest

from config.errors import InputError
from config.scenario import Target
from config.target_reader import read_targets

# 12 03 27 S, 77 02 06 W
LIMA = pytest.approx((-12.0575, -77.035))


def heard(folder: Path, text: str) -> tuple[tuple[Target, ...], list[str]]:
    """A bar stands for a line break."""
    path = folder / "places.csv"
    path.write_text(text.replace("|", "\n"))
    notices: list[str] = []
    targets = read_targets(path, notices.append)
    return targets, [notice.removeprefix(f"{path}: ") for notice in notices]


@pytest.mark.parametrize(
    "text",
    [
        "lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir|12,3,27,S,77,2,6,W",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW|12,3,27,south,77,2,6,West",
        "Lat (°);Lat (');N/S;Long (°);Long (');E/W|12;3,45;S;77;2,1;W",
        "lat,min,sec,dir,lon,min,sec,dir|12,3,27,S,77,2,6,W",
        "lon_minutes,lat_minutes,longitude,latitude|2.1,3.45,-77,-12",
        "GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef|12.0575,S,77.035,W",
        "lat,lon,hemisphere|12.0575,77.035,SW",
        "lat,lat_sign,lon,lon_sign|12.0575,-1,77.035,-",
        "Latitude (S),Longitude (W)|12.0575,77.035",
        "lat_rad,lon_rad|-0.210443074559,-1.344514389274",
        "lat,lon,datum|-12.0575,-77.035,WGS 84",
        "lat,lon,Datum|-12.0575,-77.035,24.05.2021",
        "lat,lon,coord_datum_cd,alt_datum_cd|-12.0575,-77.035,NAD83,NGVD29",
        "X,Y|-77.035,-12.0575",
        "WKT|POINT (-77.035 -12.0575)",
        "geom|SRID=4326;point(-77.035 -12.0575)",
        "X,Y,lat,lon|-77.04,-12.06,-12.0575,-77.035",
        "X,Y,lat,lon|278500,8666300,-12.0575,-77.035",
        'WKT,lat,lon|"POLYGON ((0 0,1 1,0 1,0 0))",-12.0575,-77.035',
        "lat,lon,region,minutes|-12.0575,-77.035,West,20",
    ],
)
def test_whatever_states_the_place_is_read(tmp_path: Path, text: str) -> None:
    (target,), _ = heard(tmp_path, text)
    assert (target.lat_deg, target.lon_deg) == LIMA


def test_the_sign_of_zero_degrees_holds_for_the_minutes(tmp_path: Path) -> None:
    (place,), _ = heard(tmp_path, "lat,lat_min,lon,lon_min|-0,30,0,45")
    (star,), _ = heard(tmp_path, "ra_h,ra_m,ra_s,dec_d,dec_m,dec_s|5,32,0,-0,18,0")
    assert (place.lat_deg, place.lon_deg) == (-0.5, 0.75)
    assert (star.ra_deg, star.dec_deg) == pytest.approx((83, -0.3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat,,lon,|12.1,S,77.2,W", "column 2 may give the lat's hemisphere"),
        ("lat,lon,name,a,b|12.1,77.2,A,S,W", "'a' may give the lat's hemisphere"),
        ("lat,lon,name,quadrant|12.1,77.2,A,NW", "may give the lon's hemisphere"),
        ("lat,lon,is_south|12.1,77.2,TRUE", "may give the lat's hemisphere"),
        ("lat,lat_dir,lon|-12.1,N,77.2", "contradicts"),
        ("lat,lat_dir,lon|12.1,S,77.2|13.1,,77.2", "line 3.*should be N or S"),
        ("lat,,,lon,,|12,3,27,77,2,6", "column 2 may give the lat's minutes"),
        ("lat,lon,Minuten|12,77,3", "may give the lat's minutes"),
        ("lat,lat_min,lon|12.5,3,77", "not in whole degrees"),
        ("lat,lat_min,lon|12,60,77", "not valid as minutes"),
        ("lat,lon,lat_offset|12.1,77.2,0.5", "may change the lat"),
        ("lat,lon,units|0.2,1.3,radians", "the coordinates' unit"),
        ("lat,lon,format|12.0327,77.0206,DD.MMSS", "digits hold minutes"),
        ("lat,lon,datum|12.1,77.2,PSAD56", "'PSAD56'; convert"),
        ("lat,lon,Datum name|12.1,77.2,Tokyo", "may put the coordinates in 'Tokyo'"),
        ("lat,lon,system|12.1,77.2,EPSG:4267", "may put the coordinates in 'EPSG:4267'"),
        ("lat,lon,prime_meridian|12.1,77.2,Paris", "'Paris'"),
        ("ra,dec,epoch|83,-5,B1950", "ICRS or J2000"),
        ("X,Y|278500,8666300", "projected"),
        ("X,Y,utm_zone|278,86,18S", "projected"),
        ("easting,northing|278500,8666300", "projected"),
        ("WKT|SRID=3857;POINT(1 2)", "SRID 3857"),
        ('WKT|"LINESTRING (1 2,3 4)"', "must be a point"),
        ("WKT,lat,lon|POINT (-77 -12),12,77", "two places: 12, 77, and -12, -77 in WKT"),
        ("X,Y,lat,lon|-77,-12,12,77", "two places"),
        ("lat;lat_min;lon;alt_m|12;3,5;77;1.200", "'1.200' is ambiguous"),
        ("lat\tlon\talt_m|12,5\t77\t0|12\t77\t1.200", "line 3.*'1.200' is ambiguous"),
        ("WKT;alt_m|POINT (1.5 2.5);1.200", "'1.200' is ambiguous"),
        ("lat,lon,alt_m|1,2,300 ft", "marked both"),
        ("lat,lon,pattern,length_km|1,2,strip,1e-200", "the least is 0.01 km"),
    ],
)
def test_whatever_may_move_the_place_is_refused(tmp_path: Path, text: str, cause: str) -> None:
    with pytest.raises(InputError, match=cause):
        heard(tmp_path, text)


@pytest.mark.parametrize(
    ("columns", "cells", "alt_m"),
    [
        ("Elev", "2400", 2400),
        ("ELEV_IN_FT", "1000", 304.8),
        ("elevation,elevation_unit", "1000,feet", 304.8),
        ("altitude", "2.4 km", 2400),
        ("alt_m,alt_ft", ",1000", 304.8),
    ],
)
def test_altitudes(tmp_path: Path, columns: str, cells: str, alt_m: float) -> None:
    (target,), _ = heard(tmp_path, f"lat,lon,{columns}|1.5,2.5,{cells}")
    assert target.alt_m == pytest.approx(alt_m)


def test_one_notice_names_every_unused_column(tmp_path: Path) -> None:
    text = "Country name,Glacier Name,lat,lon,,Area|Peru,Quelccaya,-13.9,-70.8,big,44"
    (target,), notices = heard(tmp_path, text)
    assert target.name == "Quelccaya"
    assert notices == ["these fields are ignored: 'Country name', 'column 5', 'Area'"]
    assert heard(tmp_path, "name,lat,lon,alt,|A,1,2,3,")[1] == []


def test_a_map_names_its_unused_properties_once(tmp_path: Path) -> None:
    point = {"type": "Point", "coordinates": [2, 1, 30]}
    features = [{"type": "Feature", "geometry": point, "properties": {k: 1}} for k in "aab"]
    _, notices = heard(tmp_path, json.dumps({"type": "FeatureCollection", "features": features}))
    assert notices == ["these fields are ignored: 'a', 'the third coordinate', 'b'"]


@pytest.mark.parametrize(
    ("columns", "cells", "notice"),
    [
        ("alt_m", "1,2,-3100", "below -500 m, so the sea's surface"),
        ("alt_m", "1,2,n/a", "not given"),
        ("elevation", "1,2,0", "'elevation' is read as metres"),
        ("Height (m)", "1,2,40", "call it alt_m"),
        ("length_km", "1,2,80", "length_km is ignored"),
        ("pattern,strips", "1,2,stereo,3", "strips is ignored"),
        ("pattern,frames", "1,2,stereo,2", "frames is ignored"),
        ("duration_s", "1,2,20", "only to the pattern track"),
        ("body,max_off_nadir_deg", ",,sun,20", "does not apply to a target in the sky"),
    ],
)
def test_a_value_that_is_left_out_gives_a_notice(
    tmp_path: Path, columns: str, cells: str, notice: str
) -> None:
    (target,), notices = heard(tmp_path, f"name,lat,lon,{columns}|A,{cells}")
    assert notice in notices[-1]
    assert (target.alt_m, target.frames) == (0, 1)
    assert {target.length_km, target.strips, target.duration_s, target.max_off_nadir_deg} == {None}


def test_many_rows_share_one_notice(tmp_path: Path) -> None:
    targets, (notice,) = heard(tmp_path, "name,lat,lon,alt_m|Hill,1,2,80" + "|Deep,1,2,-900" * 8)
    assert [target.alt_m for target in targets] == [80] + [0] * 8
    assert notice.startswith("line 3 ('Deep'), line 4")
    assert "line 7 ('Deep') and 3 more: " in notice


def test_a_refusal_lists_the_first_bad_rows(tmp_path: Path) -> None:
    with pytest.raises(InputError) as refusal:
        heard(tmp_path, "name,lat,lon|Good,1,2|A,x,2|B,1,2,3" + "|C,1,400" * 5)
    first, *listed, last = str(refusal.value).split("\n  ")
    assert first.endswith("7 of 8 targets cannot be read:")
    assert [line[:6] for line in listed] == [f"line {n}" for n in range(3, 8)]
    assert last == "and 2 more"
