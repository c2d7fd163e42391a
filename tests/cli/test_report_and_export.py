import csv
import math
import re
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from config.scenario import Target
from config.scenario_reader import load_scenario
from config.shipped import STARTER_SCENARIO
from config.times import parse_utc
from ground.flying.flights import fly

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    scenario = load_scenario(STARTER_SCENARIO, start="2026-07-25T07:25:00Z", hours=0.09)
    tokyo = replace(scenario.targets[0], name=MARKUP)
    unseen = Target(name=f"{MARKUP}2", lat_deg=10, lon_deg=100, not_after_utc_s=1.0)
    fly(replace(scenario, targets=(tokyo, unseen), truth_step_s=1.0), folder)
    return folder


@pytest.mark.parametrize(
    ("source", "badge"), [(".", "Simulated"), ("run.mcap", "From a recording")]
)
def test_a_report_has_its_parts_in_order_and_names_stay_text(onboard, run, source, badge):
    assert onboard("report", run / source, "--out", "r.html") == (0, "r.html\n", "")
    page = Path("r.html").read_text()
    parts = [badge, "1 of 2 targets taken", "35.681°", "<h2>Targets", "<h2>Map", "<h2>Timeline"]
    places = [page.index(part) for part in (*parts, "<h2>Wheel speeds", "<h2>Decisions")]
    assert places == sorted(places)
    assert ("Error" in page) == (badge == "Simulated")
    assert "&lt;img src=x" in page
    assert not re.search(r"<img|<script|<link|href=|url\(|https?:", page)

    # The track runs by Tokyo, in twentieths of a degree east and south.
    steps = re.findall(r"-?\d+", re.search(r'class="track" d="(.*?)"', page)[1])
    track_deg = np.reshape(steps, (-1, 2)).astype(float).cumsum(axis=0) / (20, -20)
    assert np.hypot(*(track_deg - (139.767, 35.681)).T).min() < 1.3


def test_a_report_replaces_nothing_but_a_page(onboard, run):
    status, _, err = onboard("report", run, "--out", run / "truth.csv")
    assert status == 2 and ".html" in err


def samples(aem):
    rows = [line.split() for line in aem.splitlines() if line[:1].isdigit()]
    return np.array([[parse_utc(row[0]), *map(float, row[1:])] for row in rows])


def test_the_aem_turns_gcrf_into_the_body_with_the_scalar_last(onboard, run):
    status, aem, _ = onboard("export", run, "--object-id", "2026-001A")
    assert status == 0
    for line in ("OBJECT_ID = 2026-001A", "REF_FRAME_A = GCRF", "REF_FRAME_B = SC_BODY_1"):
        assert line in aem.splitlines()
    rows = samples(aem)
    assert (np.diff(rows[:, 0]) > 0).all()
    assert (np.sum(rows[1:, 1:] * rows[:-1, 1:], axis=1) > 0).all()

    # The last row of the matrix from frame A to frame B is the body's +z, which ends at nadir.
    _, q1, q2, q3, qc = rows[-1]
    z_gcrf = (2 * (q1 * q3 + q2 * qc), 2 * (q2 * q3 - q1 * qc), qc**2 + q3**2 - q1**2 - q2**2)
    *_, last = csv.DictReader((run / "truth.csv").read_text().splitlines())
    position_km = [float(last[f"{axis}_km"]) for axis in "xyz"]
    assert np.dot(z_gcrf, position_km) / math.hypot(*position_km) < -math.cos(math.radians(1))


def test_the_estimate_follows_the_truth(onboard, run):
    truth = samples(onboard("export", run)[1])
    utc_s, *estimate = samples(onboard("export", run / "run.mcap")[1])[-1]
    true = np.array([np.interp(utc_s, truth[:, 0], column) for column in truth.T[1:]])
    assert abs(true @ estimate) / np.linalg.norm(true) > math.cos(math.radians(0.1) / 2)


@pytest.mark.parametrize("words", [("--attitude", "truth"), ("--originator", "a\nMETA_START")])
def test_what_cannot_be_exported_is_refused(onboard, run, words):
    assert onboard("export", run / "run.mcap", *words)[:2] == (2, "")
