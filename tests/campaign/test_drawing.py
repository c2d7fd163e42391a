"""The campaign file, and what each seed draws from it."""

import math
from pathlib import Path

import pytest

from config.errors import InputError
from config.shipped import DEMO_SCENARIO
from ground.campaign.drawing import draw_run
from ground.campaign.reader import load_campaign
from ground.plans.survey import find_opportunities

EXAMPLES = Path(__file__).parents[2] / "examples" / "campaigns"
BASE = f"""spacecraft = "diwata-2"
orbit = '{DEMO_SCENARIO.with_name("diwata-2.tle")}'
start = 2020-03-18T12:30:00Z
duration_h = 0.5
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **flags):
        (tmp_path / "c.toml").write_text(BASE + text)
        return load_campaign(tmp_path / "c.toml", **flags)

    return read


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_drawn_target_of_an_example_can_be_taken(path):
    campaign = load_campaign(path)
    runs = [draw_run(campaign, seed)[0] for seed in range(1, 7)]
    assert len({run.start_utc_s // 86400 for run in runs}) > 2
    for run in runs:
        shots = list(find_opportunities(run, run.profile.flight))
        assert [shot.request.name for shot in shots] == [target.name for target in run.targets]


def test_a_target_lies_at_the_time_and_roll_asked_for(read):
    run, _ = draw_run(read("[campaign.targets]\nfirst_at_s = 1210\nroll_deg = -17"), 1)
    (shot,) = find_opportunities(run, run.profile.flight)
    assert shot.utc_s - run.start_utc_s == pytest.approx(1210, abs=0.5)
    assert math.degrees(shot.roll_rad) == pytest.approx(-17, abs=0.05)


def test_ranges_choices_and_faults_are_drawn_as_written(read):
    campaign = read(
        """[campaign.flight]
        max_off_nadir_deg = { min = 20, max = 22 }
        idle_mode = { one_of = ["nadir", "hibernation"] }
        [[campaign.fault]]
        probability = 0.25
        device = "gnss"
        kind = "silent"
        at_h = { min = 0.1, max = 0.2 }"""
    )
    runs = [draw_run(campaign, seed)[0] for seed in range(200)]
    limits_deg = {run.profile.flight.max_off_nadir_deg for run in runs}
    assert len(limits_deg) == 200
    assert 20 <= min(limits_deg) < 20.1 < 21.9 < max(limits_deg) <= 22
    assert {run.profile.flight.idle_mode for run in runs} == {"nadir", "hibernation"}
    faults = [fault for run in runs for fault in run.faults]
    assert 30 < len(faults) < 70
    assert all(0.1 <= fault.at_h <= 0.2 for fault in faults)


def test_a_new_key_leaves_the_other_draws_alone(read):
    text = "[campaign]\nstart_within_days = 9\n[campaign.initial]\n"
    battery = "battery_percent = { min = 60, max = 90 }\n"
    _, before = draw_run(read(text + battery), 5)
    _, after = draw_run(read(text + "nutation_deg = { min = 0, max = 1 }\n" + battery), 5)
    assert before.items() < after.items()


def test_the_truth_is_drawn_over_the_scenarios(read):
    campaign = read(
        """truth = { clock_error_s = 3, bus_loss = 0.5 }
        [campaign]
        elements_age_days = { min = 0, max = 24 }
        [campaign.truth]
        world = { one_of = ["commissioned", "as_built"] }
        bus_loss = { min = 0, max = 0.1 }
        reversed = { one_of = [[], ["coil_y"]] }
        swapped = [["gyro_x", { one_of = ["gyro_y", "gyro_z"] }]]
        magnetometer_scale = [{ min = 0.9, max = 1.1 }, 1, 1]"""
    )
    runs = [draw_run(campaign, seed) for seed in range(30)]
    for run, drawn in runs:
        assert run.truth.clock_error_s == 3
        assert run.truth.bus_loss == drawn["truth.bus_loss"] <= 0.1
        assert run.elements_age_days == pytest.approx(drawn["elements_age_days"])
    keys = ("world", "reversed", "swapped", "magnetometer_scale")
    assert [len({getattr(run.truth, key) for run, _ in runs}) for key in keys] == [2, 2, 2, 30]
    assert 15 < max(run.elements_age_days for run, _ in runs) <= 24


def test_a_true_orbit_is_drawn_from_files(read, tmp_path):
    for name in ("diwata-2.tle", "lapan-a3.tle"):
        (tmp_path / name).write_bytes(DEMO_SCENARIO.with_name(name).read_bytes())
    campaign = read("[campaign.truth]\norbit = { one_of = ['diwata-2.tle', 'lapan-a3.tle'] }")
    runs = [draw_run(campaign, seed)[0] for seed in range(9)]
    numbers = {(run.truth.orbit, run.true_elements[0].catalog_number) for run in runs}
    assert numbers == {("diwata-2.tle", 43678), ("lapan-a3.tle", 41603)}


def test_elements_age_with_the_start_unless_their_age_is_set(read):
    def ages_days(campaign):
        return [draw_run(campaign, seed)[0].elements_age_days for seed in range(30)]

    later = "[campaign]\nstart_within_days = 60"
    ageing, fixed = read(later), read(f"elements_age_days = 2\n{later}")
    assert min(ages_days(ageing)) == 0
    assert 20 < max(ages_days(ageing)) <= 30
    assert "issued anew" in ageing.scenario.warnings[0]
    assert ages_days(fixed) == pytest.approx([2] * 30)
    assert fixed.scenario.warnings == ()


def test_flags_stand_over_the_file(read):
    campaign = read("[campaign]\nruns = 7", runs=3, seed=10, start_within_days=5, random_targets=2)
    assert list(campaign.seeds) == [10, 11, 12]
    assert len(draw_run(campaign, 10)[0].targets) == 2


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("format = 2\n[campaign]\nnew = 1", "upgrade Onboard"),
        ("runs = 5", r"belongs under \[campaign\]"),
        ("[campain]", "did you mean 'campaign'"),
        ("[[campaign]]", "expected one table"),
        ("[campaign]\nrun = 5", "did you mean 'runs'"),
        ("[campaign]\nruns = 0", "campaign.runs: expected a whole number >= 1"),
        ("[campaign.flight]\nmax_off_nadir_deg = { min = 1, max = 60.01 }", "<= 60"),
        ("[campaign.flight]\nmax_off_nadir_deg = { min = 9, max = 1 }", "is above max"),
        ("[campaign.flight]\nmax_off_nadir_deg = { min = 9, max = nan }", "must be numbers"),
        ("[campaign.flight]\nmax_off_nadir_deg = { low = 9 }", "expected a value"),
        ("[campaign.flight]\nidle_mode = { one_of = ['nadir', 'nap', 'nadir'] }", "'nap'"),
        ("[campaign.flight]\nidle_mode = { one_of = [] }", "one_of needs"),
        ("[campaign]\nelements_age_days = { min = -1, max = 1 }", "elements_age_days: expected"),
        ("[campaign.truth]\nbus_loss = { min = 0, max = 2 }", "truth.bus_loss: expected"),
        ("[campaign.truth]\nreversed = [{ one_of = ['coil_x', 'coil_w'] }]", "'coil_w'"),
        ("[campaign.truth]\norbit = 'lost.tle'", "campaign.truth.orbit: .*lost.tle"),
        ("[campaign.truth]\norbit = 1", "truth.orbit: expected text"),
        ("[campaign.targets]\ncount = { min = 1, max = 2.5 }", "whole numbers"),
        ("[campaign.targets]\ncount = { min = 1, max = 9 }", "lengthen the run"),
        ("[campaign.targets]\nfirst_at_s = 0", "no pass with every target in daylight"),
        ("[[campaign.fault]]\nprobability = 2", "expected 0 to 1"),
        (
            "[[campaign.fault]]\nprobability = 0\ndevice = 'gps'\nkind = 'silent'\nat_h = 0",
            "fault #1: diwata-2 has no device 'gps'",
        ),
    ],
)
def test_a_bad_file_is_refused_before_any_run(read, text, complaint):
    with pytest.raises(InputError, match=f"c.toml: .*{complaint}"):
        read(text)
