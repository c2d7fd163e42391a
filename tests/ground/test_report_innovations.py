"""The report's sections on the sensors' innovations and on the bus."""

import re

import pytest
from msgspec.structs import replace

from bus.messages import BusQuality, InnovationSummary
from config.errors import InputError
from config.scenario import Fault
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO
from ground.flying.flights import fly
from ground.innovations import concerns
from ground.report import StatusLog, write_recording_report
from tests.ground.test_report import START_UTC_S, page_of, write_run
from tests.support.fakes import status


def summary(device, fused, refused, rms_sigmas):
    return InnovationSummary(device=device, fused=fused, refused=refused, rms_sigmas=rms_sigmas)


def log(folder, statuses):
    with (folder / "innovations.csv").open("w") as first, (folder / "bus.csv").open("w") as second:
        status_log = StatusLog(first, second)
        for each in statuses:
            status_log.note(each)
    return folder


def rows_of(page):
    table = re.search(r'class="sensors".*?<tbody>(.*?)</tbody>', page, flags=re.DOTALL)[1]
    return [" ".join(re.sub("<.*?>", " ", row).split()) for row in table.splitlines()]


@pytest.mark.parametrize(
    ("figures", "expected"),
    [
        ((1000, 52, 1.5), ()),
        ((1000, 53, 1.51), ("many refused", "high RMS")),
        ((2, 2, 2.9), ()),
        ((0, 3, None), ("many refused",)),
    ],
)
def test_a_sensor_stands_out_only_on_enough_readings(figures, expected):
    assert concerns(summary("gyro_x", *figures)) == expected


def test_totals_weigh_each_status_by_its_readings(tmp_path):
    early = summary("gyro_x", 30, 0, 1.0), summary("star_tracker_1", 0, 4, None)
    late = summary("gyro_x", 10, 1, 3.0), summary("sun_sensors", 20, 0, 0.02)
    bus = BusQuality(round_trip_s=0.4, jitter_s=0.0, loss=0.1)
    statuses = [
        status(START_UTC_S + 60, innovations=early, bus=bus),
        status(START_UTC_S + 75, bus=bus),
        status(START_UTC_S + 540, innovations=late, bus=replace(bus, round_trip_s=2.5)),
    ]
    page = page_of(log(write_run(tmp_path), statuses))
    assert rows_of(page) == [
        "gyro_x high RMS 40 1 1.73",
        "star_tracker_1 many refused 0 4 none",
        "sun_sensors 20 0 0.02",
    ]
    assert page.count('<tr class="alarm">') == 2
    assert 'd="M150 667h0M1350 0h0"' in page  # The gyro's line has a gap while it is silent.
    assert "4 refused from 12:01:00" in page
    assert "median 0.400 s, at most 2.500 s" in page and "median 10.0%" in page
    assert "Zero throughout: jitter." in page


def test_a_longer_run_makes_no_larger_section(tmp_path):
    def size(count):
        statuses = (
            status(START_UTC_S + 600 * n / count, innovations=(summary("gyro_x", 9, 1, n % 3),))
            for n in range(count)
        )
        return len(page_of(log(write_run(tmp_path), statuses)))

    assert size(30_000) < 1.2 * size(10_000)


def test_a_cut_row_is_dropped_and_a_damaged_one_is_named(tmp_path):
    statuses = [status(START_UTC_S, innovations=(summary("gyro_x", 5, 0, 1.0),))]
    path = log(write_run(tmp_path), statuses) / "innovations.csv"
    whole = path.read_text()
    path.write_text(whole + "2020-04-03T12:00:15Z,gyro_x,5")
    assert rows_of(page_of(tmp_path)) == ["gyro_x 5 0 1.00"]
    for row, column in (("<b>,1,0,1", "device"), ("a,-1,0,1", "fused"), ("a,1,0,inf", "rms")):
        path.write_text(f"{whole}2020-04-03T12:00:15Z,{row}\n")
        with pytest.raises(InputError, match=rf"innovations\.csv: line 3: .*{column}"):
            page_of(tmp_path)


def test_a_folder_and_its_recording_both_show_a_biased_tracker_and_a_slow_bus(tmp_path):
    scenario = load_scenario(BENCH_SCENARIO)
    truth = replace(scenario.truth, bus_delay_s=0.2, bus_jitter_s=0.05, bus_loss=0.1)
    fault = Fault(at_h=0.004, device="star_tracker_2", kind="bias", size=1.0)
    fly(replace(scenario, truth=truth, faults=(fault,), duration_s=90.0), tmp_path)
    recorded = write_recording_report(tmp_path / "run.mcap", tmp_path / "recorded.html", print)
    pages = page_of(tmp_path), recorded.read_text(encoding="utf-8")
    assert rows_of(pages[0]) == rows_of(pages[1])
    for page in pages:
        assert re.findall(r'<tr class="alarm"><td>(\w+)', page) == ["star_tracker_2"]
        assert "star_tracker_2 <b>many refused" in page
        round_trip_s = float(re.search(r"round trip <span>median (\S+)", page)[1])
        assert round_trip_s == pytest.approx(0.4, abs=0.05)
