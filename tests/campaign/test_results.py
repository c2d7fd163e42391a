"""Figures, their summary, and the pool's handling of workers."""

import signal

import pytest
from msgspec.structs import replace

from ground.campaign.design import Campaign, Variation
from ground.campaign.figures import Figures
from ground.campaign.flight import fly_for_figures, fly_seed
from ground.campaign.page import render_page
from ground.campaign.pool import run_on_pool
from ground.campaign.results import Result, summarise
from tests.support.flights import Flight, imaging_scenario, scenario


def flown(seed, errors_deg, planned):
    figures = Figures(
        pictures_requested=3,
        pictures_planned=planned,
        pictures_taken=len(errors_deg),
        errors_deg=errors_deg,
        first_picture_s=None,
        nadir_error_rms_deg=None,
        awake_s=60.0 * seed,
        safe_s=0.0,
        adcs_energy_wh=1.0,
        battery_min_percent=80.0,
        ground_commands=0,
    )
    return Result(seed=seed, figures=figures)


def test_the_summary_counts_pictures_and_puts_a_miss_before_an_error():
    results = [flown(1, (0.03, 0.4), 2), flown(2, (0.0,), 2), Result(seed=3, failure="<b>")]
    summary = summarise(results, 0.1)
    assert (summary.runs_failed, summary.pictures_taken, summary.pictures_planned) == (1, 3, 4)
    assert summary.share_within_need == pytest.approx(2 / 3)
    assert summary.distributions["error_deg"].rms == pytest.approx(0.231589)
    assert summary.distributions["awake_s"].median == 90
    assert summary.worst_seed == 2
    assert summarise([flown(1, (0.1,), 1), flown(2, (0.2,), 1)], 0.1).worst_seed == 2

    campaign = Campaign(scenario("diwata-2", 1), Variation(runs=3))
    page = render_page(campaign, summary, results, lambda seed: f"fly <i>{seed}")
    assert "fly &lt;i&gt;2" in page
    assert "<td>&lt;b&gt;</td>" in page


def test_the_worst_runs_show_their_faults_and_time_in_safe_mode():
    calm, hurt = flown(1, (0.2,), 1), flown(2, (0.1,), 1)
    drawn = {"faults": [{"at_h": 0.25, "device": "wheel_x", "kind": "stuck"}]}
    results = [calm, replace(hurt, drawn=drawn, figures=replace(hurt.figures, safe_s=300.0))]
    summary = summarise(results, 0.1)
    campaign = Campaign(replace(scenario("lapan-a3", 1), policy="operator"), Variation(runs=2))
    page = render_page(campaign, summary, results, str)
    assert summary.worst_seed == 2
    for part in ('"In safe mode">5 min<', "wheel_x stuck at 0.25 h", "policy:&nbsp;operator"):
        assert part in page


@pytest.mark.accept
def test_figures_agree_with_the_truth():
    plan = imaging_scenario("diwata-2", 3, lead_minutes=7, count=1)
    figures, truth = fly_for_figures(plan), Flight(plan)
    assert (figures.pictures_planned, figures.pictures_taken) == (1, 1)
    assert figures.errors_deg == pytest.approx(truth.errors_deg, abs=1e-6)
    assert figures.awake_s == pytest.approx(2.0 * sum(truth.mode != "hibernation"), abs=5)
    assert figures.adcs_energy_wh == pytest.approx(
        truth.power_w.mean() * plan.duration_s / 3600, rel=0.02
    )


def test_a_picture_that_was_planned_and_lost_counts_as_missed():
    plan = imaging_scenario("diwata-2", 3, lead_minutes=7, count=1, dead=["camera"])
    figures = fly_for_figures(plan)
    assert (figures.pictures_planned, figures.pictures_taken) == (1, 0)
    assert fly_for_figures(replace(plan, duration_s=30.0)).pictures_planned == 0


def test_a_run_that_raises_is_a_result():
    plan = scenario("diwata-2", 1)
    decayed = replace(plan, elements=replace(plan.elements, mean_motion_rev_day=18.0))
    result = fly_seed(Campaign(decayed, Variation()), 4)
    assert result.figures is None
    assert "decays" in result.failure


def test_a_worker_that_dies_costs_only_its_own_run():
    # Signal 0 does nothing, and returns None.
    results = list(run_on_pool(signal.raise_signal, [0, signal.SIGKILL, 0, 0], 1))
    died = Result(seed=9, failure="the worker ended with signal 9")
    assert results == [None, died, None, None]
