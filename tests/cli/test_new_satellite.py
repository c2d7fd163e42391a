import csv
import json
import re
from pathlib import Path

import pytest

from config.shipped import profile_paths


def test_what_init_writes_passes_its_check_and_takes_a_picture(onboard):
    assert onboard("init", "six", "--name", "six-u")[0] == 0
    status, out, _ = onboard("check", "six/scenario.toml")
    assert status == 0 and "six-u can fly" in out and "warnings: 0" in out
    short = ("--start", "2026-07-25T07:25:00Z", "--hours", 0.08)
    assert onboard("sim", "six/scenario.toml", *short, "--out", "run")[0] == 0
    (capture,) = csv.DictReader(Path("run/captures.csv").read_text().splitlines())
    assert float(capture["error_deg"]) < 0.2


def test_init_overwrites_nothing(onboard):
    Path("targets.csv").write_text("mine")
    for folder, cause in ((".", "exists"), ("targets.csv", "not a folder")):
        status, _, err = onboard("init", folder)
        assert status == 2 and cause in err
    assert onboard("init", "new", "--name", 'a"b')[0] == 2
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("targets.csv", "mine")]


@pytest.mark.parametrize(
    ("old", "new", "rule", "verdict"),
    [
        ("[0.1, 0.226, 0.34]", "[0.01, 0.0226, 0.034]", "inertia.density", "warning"),
        ("max_torque_nm = 0.004", "max_torque_nm = 5e-5", "wheels.torque", "fail"),
        ("_kg_m2 = 4.8e-5", "_kg_m2 = 2e-6", "wheels.tumble", "warning"),
        ("_kg_m2 = 4.8e-5", "_kg_m2 = 4e-7", "wheels.momentum", "fail"),
        ("area_m2 = 0.025", "area_m2 = 0.0002", "wheels.unloading", "fail"),
        ("[0, -1, 0], [0, 0, 1], [0, 0, -1]]", "[0, 0, 1]]", "sensors.sun", "warning"),
        ("limb_exclusion_deg = 25", "limb_exclusion_deg = 115", "sensors.stars", "fail"),
        ("across_arcsec = 15", "across_arcsec = 3000", "sensors.pointing", "fail"),
        ("base_load_w = 3.5", "base_load_w = 12", "power.balance", "fail"),
        ("battery_wh = 77", "battery_wh = 3", "power.battery", "fail"),
    ],
)
def test_check_names_what_is_undersized(onboard, old, new, rule, verdict):
    onboard("init", ".")
    path = Path("spacecraft.toml")
    path.write_text(path.read_text().replace(old, new))
    status, out, _ = onboard("check", path, "--json")
    (finding,) = (each for each in json.loads(out)["findings"] if each["rule"] == rule)
    assert finding["verdict"] == verdict and finding["advice"]
    assert status == (1 if verdict == "fail" else 0)


@pytest.mark.parametrize("name", profile_paths())
def test_every_shipped_spacecraft_can_fly(onboard, name):
    status, _, err = onboard("check", "--spacecraft", name)
    assert status == 0 and "is assumed" in err


@pytest.mark.parametrize(("age_days", "taken"), [(1, "1"), (25, "0")])
def test_check_foretells_what_old_elements_do_without_gnss(onboard, age_days, taken):
    onboard("init", ".")
    craft, scenario = Path("spacecraft.toml"), Path("scenario.toml")
    craft.write_text(re.sub(r"\[gnss\].*?\n\n", "", craft.read_text(), flags=re.DOTALL))
    scenario.write_text(f"elements_age_days = {age_days}\n{scenario.read_text()}")
    findings = json.loads(onboard("check", scenario, "--json")[1])["findings"]
    by_rule = {each["rule"]: each for each in findings}
    assert by_rule["sensors.elements"]["verdict"] == ("ok" if taken == "1" else "warning")
    assert ("a burst of" if taken == "1" else "withheld") in by_rule["sensors.gnss"]["advice"]
    onboard("sim", scenario, "--start", "2026-07-25T07:25:00Z", "--hours", 0.08, "--out", "run")
    (outcome,) = csv.DictReader(Path("run/outcomes.csv").read_text().splitlines())
    assert outcome["taken"] == taken
    assert outcome["reason"].count("upload fresh elements") == (taken == "0")
    page = Path("run/report.html").read_text()
    assert (">Expected<" if taken == "1" else "upload fresh elements") in page
