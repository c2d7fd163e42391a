"""Magnetometer logs as people save them."""

import pytest

from config.errors import InputError
from config.magnetometer_log import read_magnetometer_log

NOON_UTC_S = 1_577_880_000.0
NOON = "2020-01-01T12:00:00Z"


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", **options):
        (tmp_path / "log.csv").write_text(text, encoding)
        return read_magnetometer_log(tmp_path / "log.csv", **options)

    return run


@pytest.mark.parametrize(
    ("text", "unit_t"),
    [
        (f"time_utc,bx_nt,by_nt,bz_nt\n{NOON},1.5,-2,30", 1e-9),
        ("Mag Z (µT);Zeit;Mag X (µT);Mag Y (µT)\n30;2020-01-01 12:00:00;1,5;-2", 1e-6),
        ("timestamp,magX[mG],magY[mG],magZ[mG]\n1577880000000,1.5,-2,30", 1e-7),
        ("date,time,X Gauss,Y Gauss,Z Gauss\n2020-01-01,12:00:00,1.5,-2,30", 1e-4),
        ('# a "note, and more\n' * 60 + "# t,b1,b2,b3\n1577880000,1.5,-2,30 # good", None),
        ("t,mx,my,mz\ns,uT,uT,uT\n1577880000.0,1.5,-2,30", 1e-6),
        (f"time,x,y,z\n{NOON},1.5 uT,-2 uT,30000 nT", 1e-6),
        ("mjd   Bx (T)  By (T)  Bz (T)\n 58849.5  1.5 -2  30", 1.0),
        (f"{NOON},1.5,-2,30", None),
        ("# t bz_nT by_nT bx_nT\n1577880000 30 -2 1.5", 1e-9),
        ("when,hx,hy,hz\n2020-01-01T14:00:00+02:00,1.5,-2,30", None),
        (f"uptime,utc,ax_g,ay_g,az_g,mag_0,mag_1,mag_2\n7,{NOON},0,0,1,1.5,-2,30", None),
        (f"time,igrf_x_nt,igrf_y_nt,igrf_z_nt,x_nt,y_nt,z_nt\n{NOON},7,8,9,1.5,-2,30", 1e-9),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_each_spelling_gives_the_same_reading(read, text, unit_t, encoding):
    log = read(text, encoding)
    assert log.utc_s.tolist() == [NOON_UTC_S]
    assert log.readings[0] == pytest.approx([1.5, -2, 30])
    assert (log.unit_t, log.left_out) == (unit_t, {})


def test_columns_can_be_named_and_times_counted_from_a_start(read):
    text = "n,met_ms,c,b,a\n1,2500,30,-2,1.5"
    for names in (["met_ms", "a", "b", "c"], ["2", "5", "4", "3"]):
        log = read(text, names=names, start_utc_s=NOON_UTC_S)
        assert (log.utc_s[0] - NOON_UTC_S, *log.readings[0]) == (2.5, 1.5, -2, 30)


def test_faulty_rows_are_left_out_by_cause_and_the_rest_are_sorted(read):
    rows = [f"{NOON_UTC_S - n},{n},{n + 1},{min(n, 14)}" for n in range(1, 21)]
    more = ["1,NaN,1,1", "2,,,", "3,0,0,0", "4,7,8,9", "5,7,8,9", "5,7,8,9", "6,1,ERR,1"]
    notices = []
    text = "\n".join(["t,x,y,z", *rows, *(f"157788010{row}" for row in more)])
    log = read(text, notify=notices.append)
    assert log.left_out == {
        "blank or not a number": [22, 23],
        "zero": [24],
        "stuck": [26],
        "repeated": [27],
        "unreadable": [28],
        "saturated": list(range(15, 22)),
    }
    assert log.readings[:, 0].tolist() == [*range(13, 0, -1), 7]
    assert "line 28: 'ERR' is not a number" in notices[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,lat,lon\nRome,41,12", "found no header"),
        ("time,bx,by,bz\n", "no row holds a reading"),
        ("time,bx,by,bz\n01/02/2020 12:00,1,2,3", "order of day and month"),
        ("time,bx,by,bz\n12.5,1,2,3", "say from when with --start"),
        ("time,bx,by,bz\n1.57788E+09,1,2,3", "lost its last digits"),
        ("date,bx,by,bz\n2020-01-01,1,2,3", "no time of day"),
        ("local time,bx,by,bz\n2020-01-01 12:00:00,1,2,3", "not UTC"),
        ("gps_time,bx,by,bz\n1261915218,1,2,3", "not a Unix time"),
        (f"time,bx,by,bz\n{NOON},1,5,2,5,3,5", "line 2: the row has 7 values"),
        (f'time,bx,by,bz\n{NOON},"15,800",900,300', "'15,800' is ambiguous"),
        (f"time,mag1_x,mag1_y,mag1_z,mag2_x,mag2_y,mag2_z\n{NOON},1,2,3,4,5,6", "--columns"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=f"log.csv: .*{cause}"):
        read(text)
