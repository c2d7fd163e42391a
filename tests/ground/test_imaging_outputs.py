"""What a run's patterns leave in its folder, its report and on the terminal."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from msgspec.structs import replace

from cli.display import RunDisplay
from config.errors import InputError
from config.scenario import Target
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO
from ground.flying.flights import RunResult
from ground.flying.folder import RunFolder
from ground.flying.pictures import pictures_a_pass
from ground.report import write_report
from ground.report.history import read_history
from sim_bridge.truth import Capture, Image, SkyCapture, TruthRow
from tests.ground.test_report import START_UTC_S, page_of
from tests.ground.test_run_folder import read_csv

MARKUP = "=<script>&]]>"
HERE = {"lat_deg": 0.0, "lon_deg": 0.0}
TARGETS = (
    Target(name="ship", **HERE, pattern="track", count=2),
    Target(name=MARKUP, **HERE, pattern="wide_along", strips=2),
    Target(name="hill", **HERE, pattern="stereo"),
    Target(name="Moon", **HERE, body="moon"),
    Target(name="Sun", **HERE, body="sun"),
)
SCENARIO = replace(load_scenario(BENCH_SCENARIO), targets=TARGETS)
KML = "{http://www.opengis.net/kml/2.2}"


def box(south, north, west, east):
    return (south, west), (north, west), (north, east), (south, east)


def truth(after_s, momentum_nms):
    state = (1, 0, 0, 0), (0, 0, 0), momentum_nms, (0, 0, -7000), (7.5, 0, 0)
    return TruthRow(START_UTC_S + after_s, "slew", *state, 4, 90)


def strip(after_s, coverage, footprint):
    scores = 0.71, 32, 6.9, 0.99, 0.98, 0.9702, 0.95, coverage
    start_utc_s, area = START_UTC_S + after_s, box(60, 60.5, 179.5, -179.5)
    return Image(MARKUP, start_utc_s, start_utc_s + 8, *scores, footprint, area)


@pytest.fixture
def folder(tmp_path):
    """A video, an area on the date line, half a stereo pair on two passes, and the sky."""
    with RunFolder(tmp_path, SCENARIO) as run:
        for after_s, h_nms in ((0, (0, 0, 0)), (10, (3, -4, 0)), (10.000001, (3.001, -4, 0))):
            run.row(truth(after_s, h_nms))
        run.row(truth(7000, (3, -4, 0)))
        for second in range(61):
            run.capture(Capture(START_UTC_S + second, "ship", 1, 2, 0, 0.01 + 0.08 * (second == 9)))
        run.sky_capture(SkyCapture(START_UTC_S + 80, "Moon", 250, -20, 0.02, False))
        run.sky_capture(SkyCapture(START_UTC_S + 90, "Sun", 10, 5, 0.02, True))
        for after_s, name in ((104, MARKUP), (144, MARKUP), (200, "hill"), (6000, "hill")):
            run.capture(Capture(START_UTC_S + after_s, name, 60, 180, 0, 0.02))
        run.image(strip(100, 0.6, box(60, 60.5, 179.5, -179.9)))
        run.image(strip(140, 0.995, box(60, 60.5, -179.9, -179.5)))
        run.close_account(SCENARIO.duration_s, ())
    return run


def test_the_report_counts_targets_and_pictures_and_not_rows(folder):
    page = page_of(folder.path)
    for part in (
        "3 of 5 targets taken, in 7 pictures",
        "1 target taken only in part",
        "yielded only 1 of the 2 pictures that it needs",
        "at worst 0.090° (ship)",
        "ship (video, 60 s)",
        "RA 250.000°",
        "Sun (hidden by the Earth)",
    ):
        assert part in page


def test_a_wide_area_needs_each_of_its_strips():
    wide = [Target(name=str(n), **HERE, pattern="wide_cross", strips=n) for n in (None, 1, 3)]
    assert pictures_a_pass(wide) == {"None": 2, "3": 3}


def test_the_terminal_counts_alike(folder, capsys):
    RunDisplay(SCENARIO, narrate=False).conclude(
        RunResult(folder.pictures, folder.account, None, 1, 1), folder.path
    )
    output = capsys.readouterr().out
    assert output.count("ship (video, 60 s)") == 1
    assert "Pictures taken: 7\nTargets taken: 3 of 5\n" in output
    wanting = re.findall(r"Not taken: (.*?): (.{12})", output)
    assert wanting == [
        ("ship (1 of 2 taken)", "it was never"),
        ("hill", "its pass at "),
        ("Sun", "the Earth hi"),
    ]


def test_images_are_listed_and_mapped_to_scale_with_north_up(folder):
    first = read_csv(folder.path / "images.csv")[0]
    assert (first["target"], first["mtf"], first["coverage"]) == (f"'{MARKUP}", "0.9702", "0.6000")
    page = page_of(folder.path)
    assert "<script" not in page
    assert "|8.0 s|0.71 m|32|6.90 km/s|0.970|0.950|60.0%<" in re.sub("</td><td.*?>", "|", page)
    assert "99.5% covered" in page
    west, east, area = (
        np.array([corner.split(",") for corner in points.split()], float)
        for points in re.findall('<polygon class="[a-z]+" points="(.*?)"', page)
    )
    assert np.ptp(area, axis=0) == pytest.approx([180, 180], abs=1)  # a square of 56 km
    assert (west[:, 0].min(), east[:, 0].max()) == (area[:, 0].min(), area[:, 0].max())
    assert np.ptp(west[:, 0]) == pytest.approx(0.6 * 180, abs=1)
    assert area[area[:, 0].argmin(), 1] > 100  # The side towards the equator is the longer.
    bar = re.search(r'h([\d.]+)"/><text.*?>20 km', page)
    assert float(bar[1]) == pytest.approx(180 * 20 / 55.6, abs=1)


def test_the_kml_keeps_names_as_text_and_is_cut_at_the_date_line(folder):
    marks = list(ElementTree.parse(folder.path / "footprints.kml").iter(f"{KML}Placemark"))
    names = [mark.find(f"{KML}name").text for mark in marks]
    assert names == [f"{MARKUP}: area asked for", MARKUP, MARKUP]
    spans = sorted(
        sorted({float(corner.split(",")[0]) for corner in ring.text.split()})
        for ring in marks[1].iter(f"{KML}coordinates")
    )
    assert spans == [[-180, -179.9], [179.5, 180]]


def test_the_kml_is_whole_while_the_run_goes_on(tmp_path):
    with RunFolder(tmp_path, SCENARIO) as run:
        run.image(strip(0, 1.0, ((89, 0), (89, 120), (89, -120))))
        rings = list(ElementTree.parse(tmp_path / "footprints.kml").iter(f"{KML}coordinates"))
    assert ",90.000000" in rings[-1].text


def test_torque_is_the_loss_of_wheel_momentum_over_steps_long_enough_to_tell(folder):
    torque_nm = read_history(folder.path / "truth.csv").torque_nm
    extremes = np.array([line.extremes() for line in torque_nm.values()])
    assert extremes == pytest.approx(np.array([(0, 0.5), (-0.3, 0), (0, 0.4), (0, 0)]), abs=1e-6)
    assert "<h2>Wheel torque" in page_of(folder.path)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("images.csv", "POLYGON", "LINE", "line 2: footprint is not a polygon"),
        ("images.csv", "0.9950", "nan", "line 3: coverage is not finite"),
        ("sky_captures.csv", "ra_deg", "ra", "line 1: the column ra_deg is missing"),
        ("summary.json", '"hill": 2', '"hill": []', "pictures_a_pass"),
    ],
)
def test_a_damaged_file_is_named(folder, name, old, new, cause):
    path = folder.path / name
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{name}: {cause}"):
        write_report(folder.path)
