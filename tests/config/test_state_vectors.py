"""OPM and OEM. The true orbit is that of `EXPECTED`, as the sgp4 library carries it on."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from config.elements import UNIX_EPOCH_JD, Elements
from config.errors import InputError
from config.orbit_reader import load_orbit
from config.state_messages import parse_states
from config.times import DAY_S, format_utc
from tests.config.test_orbit_reader import EXPECTED, write

TRUE = replace(EXPECTED, bstar=0.0)
EPOCH_UTC_S = TRUE.epoch_utc_s
AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
# Its state at the epoch, converted from TEME by astropy with the measured Earth orientation.
STATES = {
    "TEME": "1137.3059 6817.3108 -26.3570 0.9800399 -0.1491588 7.5342550",
    "GCRF": "1169.6679 6811.8230 -28.8091 0.9946421 -0.1537386 7.5322491",
    "ITRF2014": "-6093.1605 3262.2978 -26.3477 0.6932925 1.3248381 7.5342574",
    "TOD": "1137.8236 6817.2244 -26.3570 0.9800287 -0.1492333 7.5342550",
    "MOD": "1137.3082 6817.3102 -26.4255 0.9797926 -0.1490420 7.5342895",
    "EME2000": "1169.6674 6811.8231 -28.8095 0.9946427 -0.1537383 7.5322490",
}


def metadata(frame: str, system: str = "UTC") -> dict[str, str]:
    return {"OBJECT_NAME": "NEW", "CENTER_NAME": "EARTH", "REF_FRAME": frame, "TIME_SYSTEM": system}


def kvn(values: dict[str, str]) -> str:
    return "".join(f"{key} = {value}\n" for key, value in values.items())


def xml(values: dict[str, str]) -> str:
    return "".join(f"<{key}>{value}</{key}>" for key, value in values.items())


def state(frame: str, time: str = "06:00:00") -> dict[str, str]:
    return {"EPOCH": f"2021-04-10T{time}", **dict(zip(AXES, STATES[frame].split(), strict=True))}


def opm(frame: str = "EME2000", system: str = "UTC", time: str = "06:00:00") -> str:
    return "CCSDS_OPM_VERS = 2.0\n" + kvn(metadata(frame, system) | state(frame, time))


def xml_message(kind: str, frame: str, states: list[dict[str, str]]) -> str:
    data = "".join(f"<stateVector>{xml(values)}</stateVector>" for values in states)
    segment = f"<metadata>{xml(metadata(frame))}</metadata><data>{data}</data>"
    return f"<{kind} xmlns='urn:ccsds'><body><segment>{segment}</segment></body></{kind}>"


def states_teme(elements: Elements, times_s: np.ndarray) -> np.ndarray:
    days = (EPOCH_UTC_S + times_s) / DAY_S
    _, *parts = elements.satrec().sgp4_array(UNIX_EPOCH_JD + days // 1, days % 1)
    return np.hstack(parts)


def rows(elements: Elements, from_h: float, to_h: float) -> list[list[str]]:
    times_s = np.arange(from_h * 3600, to_h * 3600 + 1, 300.0)
    return [
        [format_utc(EPOCH_UTC_S + time_s), *(f"{value:.7f}" for value in values)]
        for time_s, values in zip(times_s, states_teme(elements, times_s), strict=True)
    ]


def oem(*segments: list[list[str]], extra: str = "") -> str:
    head = f"META_START\n{kvn(metadata('TEME'))}{extra}META_STOP\nCOMMENT made up\n"
    covariance = "\nCOVARIANCE_START\nEPOCH = 2021-04-10T06:00:00\n1.0\nCOVARIANCE_STOP\n"
    return "CCSDS_OEM_VERS = 2.0\n" + "".join(
        head + "\n".join(map(" ".join, segment)) + covariance for segment in segments
    )


def fit(folder: Path, text: str, **options: float) -> tuple[Elements, str]:
    notices: list[str] = []
    elements = load_orbit(write(folder, text), notify=notices.append, **options)
    (notice,) = notices
    return elements, notice


def gap_km(ours: Elements, true: Elements, from_h: float, to_h: float) -> float:
    times_s = np.linspace(from_h * 3600, to_h * 3600, 200)
    gaps_km = (states_teme(ours, times_s) - states_teme(true, times_s))[:, :3]
    return float(np.linalg.norm(gaps_km, axis=1).max())


SINGLE_STATES = {
    **{frame: opm(frame) for frame in STATES},
    "TAI": opm(system="TAI", time="06:00:37"),
    "GPS": opm(system="GPS", time="06:00:18"),
    "TT": opm(system="TT", time="06:01:09.184"),
    "metres": opm().replace("1169.6674", "1169667.4 [m]").replace("7.5322490", "7532.249 [m/s]"),
    "xml": xml_message("opm", "GCRF", [state("GCRF")]),
}


@pytest.mark.parametrize("form", SINGLE_STATES)
def test_one_state_gives_the_orbit_that_it_came_from(tmp_path: Path, form: str) -> None:
    elements, notice = fit(tmp_path, SINGLE_STATES[form])
    assert (elements.name, elements.epoch_utc_s) == ("NEW", pytest.approx(EPOCH_UTC_S, abs=1e-4))
    # UT1 was 0.18 s behind UTC, which is 90 m in a frame that turns with the Earth.
    assert gap_km(elements, TRUE, 0, 0) < (0.12 if form == "ITRF2014" else 0.02)
    assert gap_km(elements, TRUE, 0, 24) < 1.5
    assert re.search(r"[\d.]+ km RMS.*leaves out.*drag", notice)


@pytest.mark.parametrize(
    "true",
    [
        replace(TRUE, bstar=8e-4),
        replace(TRUE, eccentricity=0.0, inclination_deg=0.0),
        replace(TRUE, eccentricity=0.08, inclination_deg=63.4, mean_motion_rev_day=13.5),
    ],
    ids=["drag", "round and equatorial", "oval"],
)
def test_an_ephemeris_gives_elements_that_hold_beyond_it(tmp_path: Path, true: Elements) -> None:
    elements, notice = fit(tmp_path, oem(rows(true, 0, 24)))
    assert gap_km(elements, true, 0, 72) < 0.05
    assert "289 states" in notice


def test_an_ephemeris_as_xml(tmp_path: Path) -> None:
    states = [dict(zip(("EPOCH", *AXES), row, strict=True)) for row in rows(TRUE, 0, 6)]
    elements, notice = fit(tmp_path, xml_message("oem", "TEME", states))
    assert gap_km(elements, TRUE, 0, 24) < 0.01
    assert "drag is left out" in notice


def test_the_stated_error_is_the_real_one(tmp_path: Path) -> None:
    table = rows(TRUE, 0, 24)
    for index, row in enumerate(table):
        row[3] = str(float(row[3]) + 2.0 * (-1) ** index)
    _, notice = fit(tmp_path, oem(table))
    stated = re.search(r"by (\S+) km RMS and (\S+) km at most", notice)
    assert stated
    assert [float(km) for km in stated.groups()] == pytest.approx([2.0, 2.0], abs=0.1)


def test_a_manoeuvre_is_never_smoothed_over(tmp_path: Path) -> None:
    raised = replace(TRUE, mean_motion_rev_day=15.05)
    before, after = rows(TRUE, 0, 12), rows(raised, 12, 24)
    elements, notice = fit(tmp_path, oem(before, after), near_utc_s=EPOCH_UTC_S + 12 * 3600)
    assert gap_km(elements, raised, 12, 24) < 0.01
    assert "Of 2 segments" in notice
    with pytest.raises(InputError, match=r"no one orbit fits.*manoeuvre"):
        fit(tmp_path, oem(before + after[1:]))
    _, notice = fit(tmp_path, opm() + "MAN_EPOCH_IGNITION = 2021-04-10T09:00:00")
    assert "are not applied" in notice


def test_only_the_useable_states_count_and_a_cut_is_told(tmp_path: Path) -> None:
    padding = rows(replace(TRUE, raan_deg=10), -1, -0.5)
    extra = "USEABLE_START_TIME = 2021-04-10T06:00:00\nSTOP_TIME = 2021-04-11T06:00:00\n"
    elements, notice = fit(tmp_path, oem(padding + rows(TRUE, 0, 6), extra=extra))
    assert gap_km(elements, TRUE, 0, 6) < 0.01
    assert "cut short" in notice


BAD = {
    "REF_FRAME is 'RTN'": opm().replace("EME2000", "RTN"),
    "no value for REF_FRAME": opm().replace("REF_FRAME", "COMMENT"),
    "REF_FRAME_EPOCH": opm("TOD") + "REF_FRAME_EPOCH = 2000-01-01T00:00:00",
    "TIME_SYSTEM is 'MET'": opm(system="MET"),
    "must be EARTH": opm().replace("EARTH", "MOON"),
    "has no seconds": opm(time="06:00"),
    "no value for Z_DOT": opm().rpartition("Z_DOT")[0],
    "X is given twice": opm() + "X = 7000",
    "the unit 'ft'": opm().replace("1169.6674", "1169.6674 [ft]"),
    "the units must be km": opm().replace("6811.8231", "6811823.1"),
    "Y: '1e300' is far beyond": opm().replace("6811.8231", "1e300"),
    "the orbit is": opm().replace("7.5322490", "7.1"),
    "line 10: the time is earlier": oem(rows(TRUE, 0, 1)[::-1]),
    "line 9: expected KEYWORD = value, or a time with six": oem([rows(TRUE, 0, 1)[0][:5]]),
}


@pytest.mark.parametrize("cause", BAD)
def test_refusals(tmp_path: Path, cause: str) -> None:
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{cause}"):
        fit(tmp_path, BAD[cause])


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.sampled_from([opm(system="TT"), SINGLE_STATES["xml"], oem(rows(TRUE, 0, 0.1))]),
    st.integers(0, 999),
    st.text("09 -+.eA\n=<[", max_size=2),
)
def test_damage_never_crashes(text: str, at: int, junk: str) -> None:
    at %= len(text)
    with suppress(InputError):
        parse_states(text[:at] + junk + text[at + 1 :])
