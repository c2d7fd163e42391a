import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from config.errors import InputError
from config.times import format_utc, parse_utc

NOON_UTC_S = 1585915200.0  # 2020-04-03T12:00Z


@pytest.mark.parametrize(
    ("text", "after_noon_s"),
    [
        ("2020-04-03T12:00:00Z", 0),
        ("2020-04-03 12:00", 0),
        (" 2020/4/3 12:00:00 UTC ", 0),
        ("20200403T120000Z", 0),
        ("2020-094T12:00:00.25", 0.25),
        ("2020-04-03T19:00:00+07:00", 0),
        ("2020-04-03T08:30:00,5-0330", 0.5),
        ("2020-04-03", -43200),
        ("2020-04-03T11:59:60Z", 0),
    ],
)
def test_spellings_of_a_time(text: str, after_noon_s: float) -> None:
    assert parse_utc(text) == NOON_UTC_S + after_noon_s


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/04/2020", "ambiguous"),
        ("2020-02-30", r"day 30 is out of range \(1 to 29\)"),
        ("2100-02-29", r"day 29 is out of range \(1 to 28\)"),
        ("20201301", r"month 13 is out of range \(1 to 12\)"),
        ("2020-000", r"day 0 is out of range \(1 to 366\)"),
        ("2020-04-03T24:00", r"hour 24 is out of range \(0 to 23\)"),
        ("2019-366", "out of range"),
        ("2020-04-03 25:00", "hour"),
        ("2020-04-03 12:00 EST", "not an ISO 8601 time"),
        ("43924", "not an ISO 8601 time"),
        ("0020-04-03", "outside the years"),
    ],
)
def test_refused_times(text: str, cause: str) -> None:
    with pytest.raises(InputError, match=cause):
        parse_utc(text)


def test_format_always_has_microseconds_and_carries() -> None:
    assert format_utc(NOON_UTC_S) == "2020-04-03T12:00:00.000000Z"
    assert format_utc(NOON_UTC_S - 3e-7) == "2020-04-03T12:00:00.000000Z"
    assert format_utc(-0.5) == "1969-12-31T23:59:59.500000Z"


@settings(derandomize=True, deadline=None)
@given(st.floats(-4e8, 4e9))
def test_round_trip(utc_s: float) -> None:
    assert parse_utc(format_utc(utc_s)) == pytest.approx(utc_s, abs=1e-6, rel=0)
