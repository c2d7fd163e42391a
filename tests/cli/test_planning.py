"""`onboard access`, `plan` and `passes`."""

import csv
import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from config.times import format_utc, parse_utc

# From the US public catalogue.
TLE = """\
1 41603U 16040E   18276.19936604  .00000069  00000-0  64285-5 0  9992
2 41603  97.3997 335.6914 0012317 219.1055 229.3594 15.19612101126480
"""
# LAPAN-A3's pictures of Palu after the earthquake.
PALU = {
    "2018-09-29T01:37:39.0Z": 6.50,
    "2018-09-30T01:20:07.3Z": -39.33,
    "2018-10-04T01:44:01.8Z": 24.99,
    "2018-10-05T01:26:30.0Z": -25.88,
    "2018-10-09T01:50:24.1Z": 38.85,
    "2018-10-10T01:32:52.2Z": -7.67,
    "2018-10-11T01:15:20.4Z": -46.30,
}
AWKWARD = ["=1+1", "<script>alert(1)</script>", "a\u202eb"]


def flags(rows=(("Palu", -0.895, 119.859, 1),), start="2018-09-29T00:00:00Z", hours=13 * 24):
    Path("orbit.tle").write_text(TLE)
    with Path("targets.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("name", "lat", "lon", "count"), *rows])
    files = "--orbit", "orbit.tle", "--targets", "targets.csv"
    return "--spacecraft", "lapan-a3", *files, "--start", start, "--hours", str(hours)


def as_json(onboard, *args):
    status, output, _ = onboard(*args, "--json")
    assert status == 0
    return json.loads(output)


def test_access_gives_the_seven_passes_over_palu(onboard):
    found = as_json(onboard, "access", *flags(), "--max-off-nadir", 47)
    assert len(found) == len(PALU)
    for row, (time_utc, roll_deg) in zip(found, PALU.items(), strict=True):
        assert row.keys() == {"target", "time_utc", "roll_deg", "sun_elevation_deg"}
        assert parse_utc(row["time_utc"]) == pytest.approx(parse_utc(time_utc), abs=1)
        assert row["roll_deg"] == pytest.approx(roll_deg, abs=0.2)


def test_access_keeps_to_the_limits(onboard):
    assert len(as_json(onboard, "access", *flags())) == 4
    with_nights = as_json(onboard, "access", *flags(), "--min-sun-elevation", -90)
    assert min(row["sun_elevation_deg"] for row in with_nights) < 0
    assert "No target comes within 1 deg" in onboard("access", *flags(), "--max-off-nadir", 1)[1]


@pytest.mark.parametrize("value", ["nan", "-1", "91"])
def test_a_bad_limit_is_refused(onboard, value):
    status, _, errors = onboard("access", *flags(), "--max-off-nadir", value)
    assert status == 2
    assert "--max-off-nadir" in errors


def test_a_long_plan_rolls_on_and_takes_each_pass_once(onboard):
    rows = ("Palu", -0.895, 119.859, 5), ("North Pole", 90, 0, 1)
    plan = as_json(onboard, "plan", *flags(rows))
    assert [row["roll_deg"] for row in plan["observations"]] == pytest.approx(
        [6.50, 24.99, -25.88, -7.67], abs=0.2
    )
    reasons = {row["target"]: row["reason"] for row in plan["rejected"]}
    assert reasons["Palu"].startswith("4 of 5 pictures")
    assert reasons["North Pole"].startswith("no pass in the scenario")


def test_a_plan_promises_nothing_after_the_scenario(onboard):
    assert as_json(onboard, "plan", *flags(hours=1)) == {
        "observations": [],
        "rejected": [
            {
                "target": "Palu",
                "reason": "a picture is planned for 2018-09-29T01:37:39Z, after the scenario ends",
            }
        ],
    }


def test_names_stay_text_in_every_format(onboard):
    options = flags([(name, -0.895, 119.859, 1) for name in AWKWARD], hours=2)
    assert "\u202e" not in onboard("plan", *options)[1] + onboard("access", *options)[1]
    for name in ("plan.csv", "plan.KML", "plan.json"):
        assert onboard("plan", *options, "--out", name)[0] == 0

    with Path("plan.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["planned", "rejected", "rejected"]
    assert "'=1+1" in [row["target"] for row in rows]
    placemarks = ElementTree.parse("plan.KML").findall(".//{*}Placemark")
    assert AWKWARD[1] in [placemark.findtext("{*}name") for placemark in placemarks]
    assert placemarks[0].findtext(".//{*}coordinates") == "119.8590000,-0.8950000,0"
    assert json.loads(Path("plan.json").read_text()) == as_json(onboard, "plan", *options)


@pytest.mark.parametrize("out", ["plan.xlsx", "missing/plan.csv"])
def test_a_file_that_cannot_be_written_is_refused(onboard, out):
    status, _, errors = onboard("plan", *flags(hours=2), "--out", out)
    assert status == 2
    assert out in errors


def test_a_contact_is_cut_at_the_scenarios_start_but_not_at_a_change_of_day(onboard):
    whole = as_json(onboard, "passes", *flags(hours=48))[-1]
    assert whole["station"] == "Bogor"
    middle_utc_s = (parse_utc(whole["start_utc"]) + parse_utc(whole["end_utc"])) / 2
    start = format_utc(middle_utc_s)
    assert as_json(onboard, "passes", *flags(start=start, hours=1))[0]["start_utc"] == start
    across = as_json(onboard, "passes", *flags(start=format_utc(middle_utc_s - 86400), hours=25))
    for key in ("start_utc", "end_utc"):
        assert parse_utc(across[-1][key]) == pytest.approx(parse_utc(whole[key]), abs=0.1)


def test_the_commands_need_no_extra(onboard):
    script = """
import sys
sys.modules.update(dict.fromkeys(["amqtt", "mcap", "msgpack", "numba", "ppigrf", "rich"]))
from cli.main import main
sys.exit(max(main([command, *sys.argv[1:]]) for command in ("access", "plan", "passes")))
"""
    subprocess.run([sys.executable, "-c", script, *flags(hours=2)], check=True)
