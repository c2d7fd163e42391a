"""400 targets, an hour and a camera fault: each reason is held against geometry and the truth."""

import csv
import re
from collections import Counter

import erfa
import numpy as np
import pytest
from sgp4.api import Satrec

from bus.messages import Housekeeping
from config.shipped import DEMO_SCENARIO
from config.times import parse_utc
from ground.recording.reader import Recording
from tests.console.conftest import page  # noqa: F401 (a fixture)
from tests.support.commands import run_here
from tests.support.flights import angle_deg
from tests.support.outcomes import in_csv, on_page, verdict

pytestmark = pytest.mark.accept

TLE = DEMO_SCENARIO.with_name("diwata-2.tle")
START_S = parse_utc("2020-03-18T12:30:00Z")
FAULT_S, END_S = START_S + 0.45 * 3600, START_S + 3600
REACH_DEG, SUN_DEG, MARGIN_DEG = 30, 10, 1.0
SCENARIO = f"""spacecraft = "diwata-2"
orbit = '{TLE}'
start = 2020-03-18T12:30:00Z
duration_h = 1
targets = "targets.csv"
[[fault]]
at_h = {{at_h}}
device = "camera"
kind = "silent"
"""
# The words of a table that a browser has split over two lines, hyphens aside.
BROKEN_WORDS = """() => {
  const broken = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, range = document.createRange();
    if (!node.parentElement.closest("table")) continue;
    for (const word of node.data.matchAll(/[\\w.:]+/g)) {
      range.setStart(node, word.index);
      range.setEnd(node, word.index + word[0].length);
      if (new Set([...range.getClientRects()].map(r => r.top)).size > 1) broken.push(word[0]);
    }
  }
  return broken;
}"""


def places_deg():
    """Half lie along the first pass, and half anywhere."""
    rng = np.random.default_rng(4)
    lat_deg = np.concatenate([rng.uniform(-30, 62, 200), rng.uniform(-70, 70, 200)])
    along_deg = 0.25 * lat_deg[:200] + 2.5 + rng.uniform(-5, 5, 200)
    lon_deg = np.concatenate([along_deg, rng.uniform(-180, 180, 200)])
    return {f"Antananarivo {n}": p for n, p in enumerate(np.c_[lat_deg, lon_deg].round(3).tolist())}


class Sky:
    """25 hours of the orbit and the Sun in ITRS, by none of the product's code."""

    def __init__(self):
        self.utc_s = START_S + np.arange(0, 25 * 3600, 2.0)
        days = np.full_like(self.utc_s, 2440587.5), self.utc_s / 86400
        lines = TLE.read_text().splitlines()[-2:]
        teme_km = Satrec.twoline2rv(*lines).sgp4_array(*days)[1]
        spin = erfa.rz(erfa.gmst82(*days), np.eye(3))
        self.craft_km = erfa.rxp(spin, teme_km)
        sun = -erfa.epv00(days[0][::300], days[1][::300])[0]["p"].repeat(300, axis=0)
        self.sun = erfa.rxp(spin, erfa.rxp(erfa.pmat06(days[0][0], days[1][0]), sun))

    def passes(self, lat_deg, lon_deg):
        """Time, angle from nadir and the Sun's elevation, at each closest approach in sight."""
        place_km = erfa.gd2gc(1, np.radians(lon_deg), np.radians(lat_deg), 0.0) / 1e3
        sight_km = place_km - self.craft_km
        range_km = np.linalg.norm(sight_km, axis=1)
        nearest = (range_km[1:-1] < range_km[:-2]) & (range_km[1:-1] <= range_km[2:])
        at = 1 + np.flatnonzero(nearest & (sight_km[1:-1] @ place_km < 0))
        off_deg = angle_deg(sight_km[at], -self.craft_km[at])
        return self.utc_s[at], off_deg, 90 - angle_deg(self.sun[at], place_km)


def check_reason(reason, utc_s, off_deg, sun_deg):
    """Return the kind of the reason, having shown that it is true."""
    within = (off_deg < REACH_DEG - MARGIN_DEG) & (utc_s < START_S + 86400)
    if re.match("left out.*?: no pass in the next 24 h", reason):
        assert not within.any()
        return "out of reach"
    if "is in the dark" in reason.partition(";")[0]:
        assert (off_deg < REACH_DEG + MARGIN_DEG).any()
        assert (sun_deg[within] < SUN_DEG + MARGIN_DEG).all()
        return "dark"
    when_s = parse_utc(re.search(r"\d{4}-\S+Z", reason)[0])
    usable = (off_deg < REACH_DEG + MARGIN_DEG) & (sun_deg > SUN_DEG - MARGIN_DEG)
    assert np.abs(utc_s[usable] - when_s).min() < 30
    if "was lost: the camera" in reason:
        assert FAULT_S - 60 < when_s < FAULT_S
        return "lost"
    if "clashes with" in reason:
        return "clash"
    if "after the end of the run" in reason:
        assert when_s > END_S
        return "later"
    assert "camera" in reason and when_s > FAULT_S
    return "camera"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The fault is moved to just after a picture, so that the camera loses it."""
    folder = tmp_path_factory.mktemp("outcomes")
    rows = "".join(f"{name},{lat},{lon}\n" for name, (lat, lon) in places_deg().items())
    (folder / "targets.csv").write_text(f"name,lat,lon\n{rows}")

    def fly(fault_s):
        (folder / "s.toml").write_text(SCENARIO.format(at_h=(fault_s - START_S) / 3600))
        outcome = run_here("sim", folder / "s.toml", "--out", folder / "run")
        assert outcome.exit_status == 0
        with (folder / "run" / "captures.csv").open() as file:
            return outcome.output, list(csv.DictReader(file))

    _, captures = fly(FAULT_S)
    return folder / "run", *fly(parse_utc(captures[-1]["time_utc"]) + 1.5)


def test_each_of_400_targets_has_a_true_reason_and_all_agree(run, show):
    folder, terminal, captures = run
    rows, places, sky = in_csv(folder), places_deg(), Sky()
    assert list(rows) == list(places)
    assert on_page(folder / "report.html") == rows

    # The simulator's storage shows how many of its exposures were ever saved.
    messages = Recording(folder, pytest.fail).read(("/sensor/power",))
    stored = [m.stored_pictures for m in messages if isinstance(m, Housekeeping)]
    saved = int(np.diff(stored).clip(0).sum())
    assert 10 < saved < len(captures)
    taken = {name for name, (_, count, _) in rows.items() if count}
    assert taken == {capture["target"] for capture in captures[:saved]}
    assert f"Targets taken: {saved} of 400\n" in terminal
    assert verdict(folder / "report.html").startswith(f"{saved} of 400 targets taken")
    for said in ("camera failed", "Faults injected: camera silent", captures[-1]["target"]):
        assert said in terminal and said in verdict(folder / "report.html")
    listed = re.findall(r"^Not taken: (.*?): (.*)$", terminal, re.MULTILINE)
    assert listed and all(rows[name][2] == reason for name, reason in listed)

    kinds = Counter()
    for name, (_, count, reason) in rows.items():
        try:
            kinds["taken" if count else check_reason(reason, *sky.passes(*places[name]))] += 1
        except (AssertionError, ValueError, TypeError):
            pytest.fail(f"{name}: {reason}")
    assert kinds["lost"] == len(captures) - saved and len(kinds) == 7
    show(", ".join(f"{kind} {count}" for kind, count in kinds.most_common()))


@pytest.mark.parametrize("width_px", [360, 1200])
def test_a_browser_finds_any_target_and_breaks_no_word(run, page, width_px):  # noqa: F811
    page.set_viewport_size({"width": width_px, "height": 700})
    page.set_content((run[0] / "report.html").read_text("utf-8"))
    shown = page.locator(".targets tbody td:first-child:visible").all_inner_texts()
    assert sorted(shown) == sorted(places_deg())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width_px
    assert page.evaluate(BROKEN_WORDS) == []
    marks = page.eval_on_selector_all(".world circle", "all => all.map(c => c.classList[0])")
    assert marks.index("mark") > max(n for n, kind in enumerate(marks) if kind == "crowd")
