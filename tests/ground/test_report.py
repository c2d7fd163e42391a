import csv
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bus.codec import Encoder
from bus.messages import WheelSpeed
from config.errors import InputError
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO
from config.times import format_utc
from ground.flying.folder import RunFolder
from ground.report import WheelLog, write_report
from ground.report.charts import linear_axis
from ground.report.history import read_history
from ground.report.series import Envelope, Span

START_UTC_S = 1585915200.0  # 2020-04-03T12:00Z
HEADER = (
    "time_utc,mode,qw,qx,qy,qz,wx_rad_s,wy_rad_s,wz_rad_s,hx_nms,hy_nms,hz_nms,"
    "x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,adcs_power_w,battery_percent\n"
)


def write_run(
    folder: Path,
    rows: int = 121,
    captures: tuple[tuple[str, float], ...] = (("Quito", 0.03), ("Lima", 0.04)),
    reasons: tuple[str, ...] = ("the stars are locked",),
    **summary: object,
) -> Path:
    """5 s steps over +y, looking 2 deg off nadir, but for one row of safe mode at 40 deg."""
    lines = [HEADER]
    for n in range(rows):
        mode, off_deg, battery = ("safe", 40, 31.5) if n == rows // 2 else ("nadir", 2, 90)
        half = math.radians(90 + off_deg) / 2
        attitude = f"{math.cos(half)},{math.sin(half)},0,0,0,0,0"
        time = format_utc(START_UTC_S + 5 * n)
        lines.append(f"{time},{mode},{attitude},0,0.5,0,0,7000,0,7.5,0,0,4,{battery}\n")
    (folder / "truth.csv").write_text("".join(lines))
    with (folder / "captures.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["time_utc", "target", "lat_deg", "lon_deg", "alt_m", "error_deg"])
        for n, (name, error_deg) in enumerate(captures, 1):
            writer.writerow([format_utc(START_UTC_S + 60 * n), name, 1, 2, 0, error_deg])
    event = {"time_utc": format_utc(START_UTC_S), "event": "mode", "sigma_deg": 0.012345678}
    lines = [json.dumps(event | {"reason": reason}) + "\n" for reason in reasons]
    (folder / "events.jsonl").write_text("".join(lines))
    (folder / "summary.json").write_text(json.dumps({"format": 1, "spacecraft": "sat"} | summary))
    return folder


def page_of(folder: Path) -> str:
    return write_report(folder).read_text(encoding="utf-8")


def test_the_page_tells_the_run_in_order(tmp_path: Path) -> None:
    page = page_of(write_run(tmp_path, targets_requested=3, pointing_need_deg=0.1))
    parts = [
        "Simulated",
        "10 min from 2020-04-03 12:00:00 UTC",
        "2 of 3 targets taken",
        "0.035° RMS, at worst 0.040° (Lima), within the 0.1°",
        "Time in safe mode: 5 s",
        "<td>Quito</td>",
        "<h2>Map",
        "<h2>Timeline",
        'cx="10.00%" cy="88.79%"',  # a minute in; 0.03 deg between 0.01 and 180
        "<h2>Wheel momentum",
        "Mean 4.0 W",
        "Lowest 31.5%",
        "the stars are locked",
        "sigma_deg = 0.01235",
    ]
    places = [page.index(part) for part in parts]
    assert places == sorted(places)
    assert not re.search(r"<script|<link|src=|href=|url\(|https?:", page)


def test_a_miss_and_an_empty_run_are_said_plainly(tmp_path: Path) -> None:
    assert "beyond the 0.035°" in page_of(write_run(tmp_path, pointing_need_deg=0.035))
    assert "0 of 2 targets" in page_of(write_run(tmp_path, 1, (), (), targets_requested=2))


def test_users_text_stays_text(tmp_path: Path) -> None:
    markup = '"></title><script>alert(1)</script>'
    captures = ((markup, 0.5), ("'=1+1", 0.1))
    page = page_of(write_run(tmp_path, 121, captures, (markup,), spacecraft=markup, seed=markup))
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert "<td>=1+1</td>" in page


def test_one_row_in_many_blocks_keeps_its_extremes(tmp_path: Path) -> None:
    history = read_history(write_run(tmp_path, 30_001) / "truth.csv")
    assert history.off_nadir_deg.extremes() == pytest.approx((2, 40))
    assert history.mode_s == {"nadir": 149_995, "safe": 5}
    assert np.flatnonzero(history.mode_bins["safe"]).tolist() == [750]
    assert history.energy_j == 4 * 150_000


def test_long_lists_are_capped_and_say_so(tmp_path: Path) -> None:
    captures = tuple((f"place {n}", 0.9 if n == 1100 else 0.01) for n in range(1200))
    reasons = (*("<" * 700,) * 3000, "the very last")
    page = page_of(write_run(tmp_path, 6001, captures, reasons))
    assert len(page.encode()) < 5e6
    for part in ("first 1000 of 1,200", "0.900° (place 1100)", "3,001 decisions", "left out here"):
        assert part in page
    assert "the very last" in page


def test_an_interrupted_run_still_has_a_report(tmp_path: Path) -> None:
    write_run(tmp_path, reasons=("whole", "cut"))
    for name in ("truth.csv", "events.jsonl"):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-40])
    assert "1 decision:" in page_of(tmp_path)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("truth.csv", "qw", "q0", "line 1: the column qw is missing"),
        ("truth.csv", "31.5", "low", "lines 2 to 122: .*'low'"),
        ("captures.csv", "0.04", "nan", "line 3: error_deg"),
        ("events.jsonl", "{", "[", "line 1: expected a JSON object"),
        ("summary.json", "1", "2", "format: the file has format 2"),
    ],
)
def test_a_damaged_file_is_named(tmp_path: Path, name: str, old: str, new: str, cause: str) -> None:
    path = write_run(tmp_path) / name
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{name}: {cause}"):
        write_report(tmp_path)


def test_a_folder_without_a_run(tmp_path: Path) -> None:
    with pytest.raises(InputError, match=r"summary\.json: there is no such file"):
        write_report(tmp_path)


def test_wheel_log_thins_readings_and_shows_wheels_that_are_off(tmp_path: Path) -> None:
    log = WheelLog(write_run(tmp_path) / "wheels.csv", ["wheel_x", "wheel_y"], 5)
    for after_s in (0, 1, 2, 5, 300):
        log.note(WheelSpeed(device="wheel_y", time_s=START_UTC_S + after_s, speed_rad_s=math.pi))
        if after_s < 5:
            log.note(WheelSpeed(device="wheel_x", time_s=START_UTC_S + after_s, speed_rad_s=-10))
    log.close()
    assert (tmp_path / "wheels.csv").read_text().splitlines() == [
        "time_utc,wheel_x_rpm,wheel_y_rpm",
        "2020-04-03T12:00:00.000000Z,-95.5,30.0",
        "2020-04-03T12:00:05.000000Z,,30.0",
        "2020-04-03T12:00:10.000000Z,,",
        "2020-04-03T12:05:00.000000Z,,30.0",
    ]
    wheel_y = re.search(r'rpm: wheel_y.*?class="line" d="(.*?)"', page_of(tmp_path))
    assert wheel_y and wheel_y[1] == "M0 0h0L12 0M750 0h0"


@settings(derandomize=True, deadline=None)
@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=50), st.integers(0, 50))
def test_any_values_fit_their_axis_however_they_are_split(values: list[float], cut: int) -> None:
    bins = Span(0, 10_000).bins(np.arange(len(values), dtype=float))
    envelope = Envelope()
    envelope.add(bins[:cut], np.array(values[:cut]))
    envelope.add(bins[cut:], np.array(values[cut:]))
    drawn = [value for _, value in envelope.points()]
    assert (drawn[0], drawn[-1]) == (values[0], values[-1])
    assert envelope.extremes() == (min(values), max(values))
    axis = linear_axis(*envelope.extremes(), intervals=5)
    assert axis.low - 1e-6 <= min(values) <= max(values) <= axis.high + 1e-6
    assert 2 <= len(axis.ticks) <= 8


def test_a_run_folder_logs_the_tachometers_that_it_records(tmp_path: Path) -> None:
    reading = WheelSpeed(device="wheel_y", time_s=START_UTC_S, speed_rad_s=math.pi)
    with RunFolder(tmp_path, load_scenario(BENCH_SCENARIO)) as folder:
        folder.record(Encoder("lapan-a3").encode(reading), START_UTC_S)
    assert (tmp_path / "wheels.csv").read_text().endswith("T12:00:00.000000Z,,30.0,\n")
