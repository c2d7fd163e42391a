from pathlib import Path

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bus.messages import TargetRequest
from config.errors import InputError
from config.quantities import parse_latitude_deg, parse_longitude_deg
from config.scenario import Target
from config.target_reader import MAX_TARGETS, read_targets
from config.times import parse_utc
from ground.upload import target_request

CLEAN = "name,lat,lon\nSão Tomé,0.336,6.731\nLima,-12.046,-77.043\n"
EXPECTED = (
    Target(name="São Tomé", lat_deg=0.336, lon_deg=6.731),
    Target(name="Lima", lat_deg=-12.046, lon_deg=-77.043),
)


def read(folder: Path, content: str | bytes) -> tuple[Target, ...]:
    path = folder / "places.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_targets(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("-77.043", "282.957"),
        CLEAN.replace("-12.046,-77.043", "12.046 S,W77.043°"),
        CLEAN.replace("Lima", '"Lima" '),
        CLEAN.replace("\nLima", "\n,,\n\n# a note\nname,lat,lon\nLima"),
        "Places, for April\n\n" + CLEAN,
        CLEAN.replace("name,lat,lon", "Place,Latitude (deg),LNG"),
        "lon,id,time,depth,LAT,place\n6.731,7,noon,33,0.336,São Tomé\n-77.043,8,,600,-12.046,Lima",
    ],
)
def test_every_spelling_gives_the_clean_result(tmp_path: Path, content: str | bytes) -> None:
    assert read(tmp_path, content) == EXPECTED


def test_optional_columns(tmp_path: Path) -> None:
    full, bare = read(
        tmp_path,
        "name,lat,lon,alt_m,priority,not_before,not_after,max_off_nadir_deg,count,pattern,frames\n"
        "Pole,-90,180,2 835 m,2.5,2020-04-03,2020-04-03,12,3,spot,1\n"
        ",0°53'42\"S,119.859 E\n",
    )
    assert full == Target(
        name="Pole",
        lat_deg=-90,
        lon_deg=180,
        alt_m=2835,
        priority=2.5,
        not_before_utc_s=parse_utc("2020-04-03T00:00Z"),
        not_after_utc_s=parse_utc("2020-04-04T00:00Z"),
        max_off_nadir_deg=12,
        count=3,
    )
    assert (bare.name, bare.lon_deg) == ("target 2", 119.859)
    assert bare.lat_deg == pytest.approx(-0.895)


def test_feet_become_metres(tmp_path: Path) -> None:
    assert read(tmp_path, "lat,lon,Elevation (ft)\n1,2,1000")[0].alt_m == pytest.approx(304.8)


def test_names_stay_text_and_are_told_apart(tmp_path: Path) -> None:
    names = ["Perth", "Perth", "Perth (2)", "Perth", "<script>", "=1+1", "#1"]
    targets = read(tmp_path, "name,lat,lon\n" + "".join(f"{name},1,2\n" for name in names))
    assert [t.name for t in targets] == ["Perth", "Perth (3)", "Perth (2)", "Perth (4)", *names[4:]]


@pytest.mark.parametrize(
    ("column", "row", "cause"),
    [
        ("note", "A,119.9,-0.9", "lat: '119.9' is outside -90 to 90; are .* swapped"),
        ("note", "A,1,361", "lon: '361' is outside"),
        ("note", "A,,2", "lat: the value is empty"),
        ("note", "A,NaN,2", "'NaN' is not a number"),
        ("note", "A,1_0,2", "'1_0' is not a number"),
        ("note", "A,10 E,2", "marked N or S"),
        ("note", "A,-10 S,2", "ambiguous"),
        ("note", "A,10°61',2", "degrees, minutes and seconds"),
        ("note", "A,1,5,2,5", "5 values under 4 headings"),
        ("note", 'A,1,2,"open\nB,3,4,', "quotation mark"),
        ("note", "Total,1,2", "no place"),
        ("alt_m", 'A,1.5,2.5,"1,200"', "ambiguous; write 1200 or 1.200"),
        ("alt_m", "A,1,2,9001", "outside -500 to 9000"),
        ("priority", "A,1,2,0", "above 0"),
        ("count", "A,1,2,1.5", "whole number"),
        ("not_before", "A,1,2,03/04/2020", "not_before: '03/04/2020' is ambiguous"),
        ("not_before,not_after", "A,1,2,2020-04-05,2020-04-03", "earlier"),
    ],
)
def test_a_bad_row_is_named(tmp_path: Path, column: str, row: str, cause: str) -> None:
    with pytest.raises(InputError, match=rf"places\.csv: line 4.*{cause}"):
        read(tmp_path, f"Title\nname,lat,lon,{column}\nGood,1,2\n{row}\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("Lima,-12,-77", "no header"),
        ("lat,latitude,lon\n1,2,3", "both give the lat"),
        ("lat,lon,priorty\n1,2,3", "did you mean 'priority'"),
        ("name,lat,lon\nМосква,55,37".encode("cp1251"), "line 2: .* save it as UTF-8"),  # noqa: RUF001
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        pytest.param("lat,lon\n" + "1,2\n" * (MAX_TARGETS + 1), "limit of 100,000", id="many"),
    ],
)
def test_a_bad_file_is_refused(tmp_path: Path, content: str | bytes, cause: str) -> None:
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_missing_file_folder_and_huge_file(tmp_path: Path) -> None:
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(64_000_001)
    for name, cause in (
        ("none.csv", "no such file"),
        (".", "cannot be read"),
        ("huge.csv", "64 MB"),
    ):
        with pytest.raises(InputError, match=cause):
            read_targets(tmp_path / name)


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 5999), st.booleans())
def test_degrees_minutes_seconds(degrees: int, minutes: int, centi: int, negative: bool) -> None:
    angle_deg = pytest.approx((degrees + minutes / 60 + centi / 360_000) * (-1 if negative else 1))
    seconds = centi / 100
    assert parse_latitude_deg(f"{degrees}°{minutes}'{seconds}\"{'NS'[negative]}") == angle_deg
    assert parse_longitude_deg(f"{'-' * negative}{degrees} {minutes} {seconds}") == angle_deg


_CELL = st.one_of(st.just(""), st.integers(-5, 99).map(str), st.floats().map(str), st.text())


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    name=st.text(max_size=20) | st.just("x" * 300),
    column=st.sampled_from(["alt_m", "priority", "count", "max_off_nadir_deg", "not_after"]),
    cells=st.tuples(st.just("1") | _CELL, st.just("2") | _CELL, _CELL),
)
def test_whatever_is_accepted_can_be_uplinked(
    tmp_path_factory: pytest.TempPathFactory, name: str, column: str, cells: tuple[str, ...]
) -> None:
    row = ",".join([name, *cells])
    try:
        targets = read(tmp_path_factory.getbasetemp(), f"name,lat,lon,{column}\n{row}\n{row}")
    except InputError:
        return
    requests = list(map(target_request, targets))
    msgspec.msgpack.decode(msgspec.msgpack.encode(requests), type=list[TargetRequest])
    assert len({target.name for target in targets}) == len(targets)
