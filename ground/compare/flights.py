"""Fly each seed once for each contender."""

from collections.abc import Sequence

from msgspec.structs import asdict, replace

from config.scenario import Scenario
from ground.campaign.design import Campaign
from ground.campaign.drawing import draw_run
from ground.campaign.figures import Figures, Scorer
from ground.campaign.flight import fly_for_figures
from ground.campaign.results import Result, failure
from ground.compare.summary import ComparedFigures, Contender
from sim_bridge.truth import Capture


class _TimingScorer(Scorer):
    """A request dates from the first upload, or from the opening of its window."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        start_utc_s = scenario.start_utc_s
        self._asked_utc_s = {
            target.name: max(start_utc_s, target.not_before_utc_s or start_utc_s)
            for target in scenario.targets
        }
        self.delays_s: dict[str, float] = {}

    def capture(self, capture: Capture, /) -> None:
        super().capture(capture)
        if (asked_utc_s := self._asked_utc_s.get(capture.target)) is not None:
            self.delays_s.setdefault(capture.target, round(capture.utc_s - asked_utc_s, 3))


def fly_contender(scenario: Scenario, contender: Contender) -> ComparedFigures:
    scenario = replace(scenario, policy=contender.policy)
    scorer = _TimingScorer(scenario)
    figures: Figures = fly_for_figures(scenario, scorer, gnss=contender.gnss)
    return ComparedFigures(**asdict(figures), delays_s=scorer.delays_s)


def fly_entry(campaign: Campaign, entries: Sequence[tuple[int, Contender]], index: int) -> Result:
    """A worker's job. The pool knows a job by one number, so `seed` holds the entry's index."""
    seed, contender = entries[index]
    try:
        return Result(seed=index, figures=fly_contender(draw_run(campaign, seed)[0], contender))
    except Exception as error:
        return Result(seed=index, failure=failure(error))
