"""Fly each seed once for each contender."""

from collections.abc import Sequence

from msgspec.structs import asdict, replace

from config.scenario import Scenario
from ground.campaign.design import Campaign
from ground.campaign.drawing import draw_run
from ground.campaign.figures import FigureCollector, Figures
from ground.campaign.flight import fly_for_figures
from ground.campaign.results import Result, failure
from ground.compare.summary import ComparedFigures, Contender


def _delays_s(scenario: Scenario, collector: FigureCollector) -> dict[str, float]:
    """A request dates from the first upload, or from the opening of its window."""
    start_utc_s = scenario.start_utc_s
    asked_utc_s = {
        target.name: max(start_utc_s, target.not_before_utc_s or start_utc_s)
        for target in scenario.targets
    }
    delays_s: dict[str, float] = {}
    for picture in collector.account()[1]:
        if picture.target in asked_utc_s and not (picture.lost or picture.in_sky):
            delay_s = picture.utc_s - asked_utc_s[picture.target]
            delays_s.setdefault(picture.target, round(delay_s, 3))
    return delays_s


def fly_contender(scenario: Scenario, contender: Contender) -> ComparedFigures:
    scenario = replace(scenario, policy=contender.policy)
    collector = FigureCollector(scenario)
    figures: Figures = fly_for_figures(scenario, collector, gnss=contender.gnss)
    return ComparedFigures(**asdict(figures), delays_s=_delays_s(scenario, collector))


def fly_entry(campaign: Campaign, entries: Sequence[tuple[int, Contender]], index: int) -> Result:
    """A worker's job. The pool knows a job by one number, so `seed` holds the entry's index."""
    seed, contender = entries[index]
    try:
        return Result(seed=index, figures=fly_contender(draw_run(campaign, seed)[0], contender))
    except Exception as error:
        return Result(seed=index, failure=failure(error))
