import json
import math
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from config.elements import UNIX_EPOCH_JD, Elements
from config.errors import InputError
from config.orbit_reader import load_orbit, read_elements
from config.profile_reader import load_profile
from config.times import parse_utc


def tle(
    number: str = "12345", epoch: str = "21100.25000000", drag: str = "-12345-4", turn: float = 80.5
) -> tuple[str, str]:
    return (
        fix_checksum(f"1 {number}U 21001A   {epoch}  .00000100  00000-0 {drag} 0  999"),
        fix_checksum(f"2 {number}  97.5000 {turn:8.4f} 0012000  45.0000 315.0000 15.10000000 1000"),
    )


ONE, TWO = tle()
OMM = {
    "OBJECT_NAME": "TESTSAT",
    "EPOCH": "2021-04-10T06:00:00.000000",
    "MEAN_MOTION": "15.1",
    "ECCENTRICITY": ".0012",
    "INCLINATION": "97.5",
    "RA_OF_ASC_NODE": "80.5",
    "ARG_OF_PERICENTER": "45",
    "MEAN_ANOMALY": "315",
    "NORAD_CAT_ID": "12345",
    "BSTAR": "-.12345E-4",
}
EXPECTED = Elements(
    name="TESTSAT",
    catalog_number=12345,
    epoch_utc_s=parse_utc("2021-04-10T06:00Z"),
    inclination_deg=97.5,
    raan_deg=80.5,
    eccentricity=0.0012,
    argument_of_perigee_deg=45,
    mean_anomaly_deg=315,
    mean_motion_rev_day=15.1,
    bstar=-1.2345e-5,
)
KVN = "CCSDS_OMM_VERS = 2.0\nCOMMENT made up\n" + "".join(f"{k} = {v}\n" for k, v in OMM.items())
CSV = f"{','.join(OMM)}\n{','.join(OMM.values())}\n"
XML = "".join(f"<{k}>{v}</{k}>" for k, v in OMM.items())
GOOD = {
    "tle": f"TESTSAT\n{ONE}\n{TWO}",
    "untidy tle": f"\ufeff# note\r\n\r\n0 TESTSAT  \r\n {ONE}  \r\n\r\n{TWO}\t\r\n",
    "json of strings": json.dumps([OMM]),
    "json of numbers": json.dumps(OMM | {"NORAD_CAT_ID": 12345, "MEAN_MOTION": 15.1}),
    "csv": CSV,
    "csv with semicolons": CSV.replace(",", ";").replace(".", ","),
    "kvn": KVN,
    "kvn with units": KVN.replace("97.5", "97.5 [deg]").replace("04-10T", "100T"),
    "satnogs": json.dumps([{"tle0": "0\u00a0TESTSAT", "tle1": ONE, "tle2": TWO, "sat_id": "AB-1"}]),
    "nested json": json.dumps({"info": {"satname": "TESTSAT"}, "tle": f"{ONE}\r\n{TWO}"}),
    "paged json": json.dumps({"count": 1, "results": [OMM]}),
    "gpredict": f"[Satellite]\nVERSION=1.1\nNAME=TESTSAT\nNICKNAME=T\nTLE1={ONE}\nTLE2={TWO}\n",
    "csv of lines": f"name,line1,line2\nTESTSAT,{ONE},{TWO}\n",
    "xml": f"<ndm><omm><data>{XML}</data></omm></ndm>",
}


def write(folder: Path, *lines: str) -> Path:
    path = folder / "orbit.txt"
    path.write_bytes("\n".join(lines).encode())
    return path


@pytest.mark.parametrize("form", GOOD)
def test_every_form_gives_the_same_elements(tmp_path: Path, form: str) -> None:
    assert read_elements(write(tmp_path, GOOD[form])) == (EXPECTED,)


def test_several_kvn_messages(tmp_path: Path) -> None:
    assert read_elements(write(tmp_path, KVN, KVN)) == (EXPECTED, EXPECTED)


@pytest.mark.parametrize(("written", "number"), [(" 4859", 4859), ("T0000", 270000), ("00005", 5)])
def test_catalogue_numbers(tmp_path: Path, written: str, number: int) -> None:
    assert load_orbit(write(tmp_path, *tle(written))).catalog_number == number


BAD = {
    "line 2: the checksum": (ONE, TWO.replace("97.5", "97.6")),
    "line 1: .*spaces collapsed": (" ".join(ONE.split()), " ".join(TWO.split())),
    "line 1: .*swapped": (TWO, ONE),
    "line 2: .*two satellites, 12345 and 54321": (ONE, tle("54321")[1]),
    "line 1: .*not followed by its second": (ONE,),
    "line 3: .*cut short": (ONE, TWO, ONE[:20]),
    "line 2: columns 9-16": (ONE, TWO.replace("97.5000", "97.5OOO")),
    "line 1: .*no day 400": tle(epoch="21400.00000000"),
    "entry 1: .*no value for BSTAR": (json.dumps(OMM | {"BSTAR": None}),),
    "entry 1: MEAN_MOTION: 'NaN' is not a number": (json.dumps(OMM | {"MEAN_MOTION": "NaN"}),),
    "line 1: MEAN_ELEMENT_THEORY is 'DSST'": (KVN, "MEAN_ELEMENT_THEORY = DSST"),
    "line 2: EPOCH: .* has no seconds": (CSV.replace(":00.000000", ""),),
    "found no element set": ("No GP data found",),
}


@pytest.mark.parametrize("cause", BAD)
def test_refusals(tmp_path: Path, cause: str) -> None:
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{cause}"):
        read_elements(write(tmp_path, *BAD[cause]))


def test_picking_a_satellite(tmp_path: Path) -> None:
    named = {
        "11111": "ALPHA (ONE)",
        "43678": "OBJECT H",
        "22222": "LAPAN A3",
        "3": "DEB",
        "4": "DEB",
    }
    path = write(tmp_path, *("\n".join([name, *tle(n.rjust(5))]) for n, name in named.items()))
    diwata = load_profile("diwata-2")
    assert load_orbit(path, profile=diwata).catalog_number == 43678
    assert load_orbit(path, profile=load_profile("lapan-a3")).catalog_number == 22222
    for word in ("11111", "alpha", "Alpha (one)"):
        assert load_orbit(path, satellite=word, profile=diwata).catalog_number == 11111
    with pytest.raises(InputError, match=r"5 satellites.*ALPHA \(ONE\) \(11111\), OBJECT H"):
        load_orbit(path, profile=load_profile("lapan-a2"))
    with pytest.raises(InputError, match=r"several satellites.*DEB \(3\), DEB \(4\)"):
        load_orbit(path, satellite="deb")


NEIGHBOUR = tle("54321")
OTHER_OMM = OMM | {"OBJECT_NAME": "OTHER", "NORAD_CAT_ID": 54321, "MEAN_MOTION": "fast"}


@pytest.mark.parametrize(
    "lines",
    [
        ("OTHER", NEIGHBOUR[0], NEIGHBOUR[1].replace("97.5", "97.6"), GOOD["tle"]),
        ("OTHER", NEIGHBOUR[0], GOOD["tle"]),
        (GOOD["tle"], "OTHER", NEIGHBOUR[0], NEIGHBOUR[1][:30]),
        (GOOD["tle"], *reversed(NEIGHBOUR)),
        (json.dumps([OTHER_OMM, OMM]),),
    ],
)
def test_only_a_satellites_own_damage_refuses_it(tmp_path: Path, lines: tuple[str, ...]) -> None:
    path = write(tmp_path, *lines)
    for satellite in ("12345", "testsat"):
        notices: list[str] = []
        assert load_orbit(path, satellite=satellite, notify=notices.append) == EXPECTED
        (notice,) = notices
        assert "damaged" in notice
        assert "OTHER" in notice or "54321" in notice
    for unsafe in ("54321", None):
        with pytest.raises(InputError, match=r"(line|entry) \d"):
            load_orbit(path, satellite=unsafe)


def test_an_older_set_does_not_stand_in_for_a_damaged_one(tmp_path: Path) -> None:
    one, two = tle(epoch="21110.00000000")
    with pytest.raises(InputError, match="line 5: the checksum"):
        load_orbit(
            write(tmp_path, GOOD["tle"], one, two.replace("97.5", "97.6")), satellite="TESTSAT"
        )


def test_picking_a_set(tmp_path: Path) -> None:
    path = write(tmp_path, *tle(epoch="21110.00000000", turn=1), ONE, TWO)
    assert load_orbit(path).raan_deg == 1
    assert load_orbit(path, near_utc_s=parse_utc("2021-04-14")).raan_deg == 80.5
    assert load_orbit(path, near_utc_s=parse_utc("2021-04-16")).raan_deg == 1


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 99), st.floats(1, 365), st.integers(-99999, 99999), st.floats(0, 359))
def test_agrees_with_sgp4_to_a_metre(
    tmp_path_factory: pytest.TempPathFactory, year: int, day: float, drag: int, turn: float
) -> None:
    lines = tle(epoch=f"{year:02}{day:012.8f}", drag=f"{drag:+06}-3", turn=turn)
    elements = load_orbit(write(tmp_path_factory.getbasetemp(), *lines))
    date = (UNIX_EPOCH_JD + elements.epoch_utc_s // 86400 + 7, 0.3)
    _, ours_km, _ = elements.satrec().sgp4(*date)
    _, theirs_km, _ = Satrec.twoline2rv(*lines).sgp4(*date)
    assert math.dist(ours_km, theirs_km) < 1e-3


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(list(GOOD)), st.integers(0, 999), st.text('09 -+.eA\n,<["²', max_size=2))
def test_damage_never_crashes(
    tmp_path_factory: pytest.TempPathFactory, form: str, at: int, junk: str
) -> None:
    at %= len(GOOD[form])
    with suppress(InputError):
        damaged = GOOD[form][:at] + junk + GOOD[form][at + 1 :]
        read_elements(write(tmp_path_factory.getbasetemp(), damaged))
