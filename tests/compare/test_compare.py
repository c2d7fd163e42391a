"""`onboard compare`: its sums, its page, and the command."""

import json
from pathlib import Path

import pytest

from cli.main import main
from ground.compare.page import render_page
from ground.compare.summary import ComparedFigures, Comparison, ContenderRun, score
from tests.support.flights import scenario

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(seed, contender, errors_deg=(), **delays_s):
    figures = ComparedFigures(
        **{"pictures_requested": 2, "pictures_planned": 2, "pictures_taken": len(errors_deg)},
        **{"first_picture_s": None, "safe_s": 0.0, "battery_min_percent": 80.0},
        errors_deg=errors_deg,
        nadir_error_rms_deg=1.0,
        awake_s=60.0 * seed,
        adcs_energy_wh=1.0,
        ground_commands=0,
        delays_s=delays_s,
    )
    return ContenderRun(seed=seed, contender=contender, figures=figures)


def test_only_what_all_flew_and_took_is_compared():
    runs = [
        run(1, "operator", (0.3,), soon=100.0),
        run(1, "autonomous", (0.05, 0.35), soon=100.0, late=9000.0),
        run(2, "operator", (5.0,), soon=1.0),
        ContenderRun(seed=2, contender="autonomous", failure="it broke"),
    ]
    operator, autonomy = score(runs, 0.1).values()
    assert (operator.pointing_rms_deg, operator.awake_s, operator.pictures_taken) == (0.3, 60, 1)
    assert (autonomy.pointing_rms_deg, autonomy.within_need_percent) == (0.25, 50)
    assert (operator.pictures_within_need, autonomy.pictures_within_need) == (0, 1)
    assert operator.delay_median_s == autonomy.delay_median_s == 100


def test_users_text_stays_text_in_the_page():
    names = "operator", "autonomous_without_gnss", "autonomous"
    runs = [run(1, name, (0.1,), **{"<script>x": 5.0}) for name in names]
    runs.append(ContenderRun(seed=2, contender="operator", failure="<img src=x>"))
    page = render_page(Comparison(scenario("lapan-a3", 10), runs))
    assert "&lt;script&gt;x" in page
    assert "&lt;img" in page
    assert "<script" not in page


def test_the_command_flies_all_three(tmp_path, capsys):
    words = [EXAMPLES / "compare/lapan-a3.toml", "--hours", 0.03, "--runs", 1, "--workers", 1]
    assert main(["compare", *map(str, words), "--json", "--out", str(tmp_path)]) == 0
    document = json.loads(capsys.readouterr().out)
    operator, without, with_gnss = document["scores"].values()
    assert without["adcs_energy_wh"] < with_gnss["adcs_energy_wh"]
    assert operator["nadir_error_rms_deg"] > 2 * without["nadir_error_rms_deg"]
    assert "Simulated" in (tmp_path / "comparison.html").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([EXAMPLES / "imaging/strip.toml"], "single frames of spots"),
        ([EXAMPLES / "compare/diwata-2.toml", "--runs", 0], "--runs"),
        ([EXAMPLES / "compare/diwata-2.toml", "--out", __file__], "cannot write a comparison"),
    ],
)
def test_bad_input_gives_one_message(words, cause, capsys):
    assert main(["compare", *map(str, words)]) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
