"""Fly each seed once for each contender."""

import math
from collections.abc import Sequence

from msgspec.structs import asdict, replace

from bus.messages import Event
from config.scenario import Scenario
from ground.campaign.design import Campaign
from ground.campaign.drawing import draw_run
from ground.campaign.figures import FigureCollector
from ground.campaign.flight import fly_for_figures
from ground.campaign.results import Result, failure
from ground.compare.summary import ComparedFigures, Contender
from ground.flying.ground_segment import Observer
from ground.flying.pictures import Picture


class _CameraLog(Observer):
    def __init__(self) -> None:
        self.stored = 0
        self.withheld: set[str] = set()

    def decided(self, event: Event) -> None:
        if event.event == "pictures_saved" and isinstance(saved := event.details["pictures"], int):
            self.stored += saved
        elif event.event == "picture_withheld":
            self.withheld.add(str(event.details["target"]))


def _delays_s(scenario: Scenario, pictures: Sequence[Picture]) -> dict[str, float]:
    """A request dates from its arrival or else the start, or from the opening of its window."""
    asked_utc_s = {
        target.name: max(
            target.requested_at_utc_s or scenario.start_utc_s, target.not_before_utc_s or -math.inf
        )
        for target in scenario.targets
    }
    delays_s: dict[str, float] = {}
    for picture in pictures:
        if picture.target in asked_utc_s and not (picture.lost or picture.in_sky):
            delay_s = picture.utc_s - asked_utc_s[picture.target]
            delays_s.setdefault(picture.target, round(delay_s, 3))
    return delays_s


def fly_contender(scenario: Scenario, contender: Contender) -> ComparedFigures:
    scenario = replace(scenario, policy=contender.policy)
    collector, camera = FigureCollector(scenario), _CameraLog()
    figures = fly_for_figures(scenario, collector, camera, gnss=contender.gnss)
    account, pictures = collector.account()
    return ComparedFigures(
        **asdict(figures),
        delays_s=_delays_s(scenario, pictures),
        targets_withheld=sum(each.target in camera.withheld for each in account.wanting),
        storage_pictures=camera.stored,
        failures=account.failures,
    )


def fly_entry(campaign: Campaign, entries: Sequence[tuple[int, Contender]], index: int) -> Result:
    """A worker's job. The pool knows a job by one number, so `seed` holds the entry's index."""
    seed, contender = entries[index]
    try:
        return Result(seed=index, figures=fly_contender(draw_run(campaign, seed)[0], contender))
    except Exception as error:
        return Result(seed=index, failure=failure(error))
