"""Who is compared, and what each one's runs come to."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, median
from typing import Literal, NamedTuple

from msgspec import Struct

from config.profile import Profile
from ground.campaign.figures import Figures


class Contender(NamedTuple):
    name: str
    title: str
    policy: Literal["autonomous", "operator"]
    gnss: bool


OPERATOR = Contender("operator", "Operator", "operator", gnss=False)
WITHOUT_GNSS = Contender("autonomous_without_gnss", "Autonomy, no GNSS", "autonomous", gnss=False)
AUTONOMY = Contender("autonomous", "Autonomy", "autonomous", gnss=True)


def contenders(profile: Profile) -> tuple[Contender, ...]:
    return (OPERATOR, WITHOUT_GNSS, AUTONOMY) if profile.gnss else (OPERATOR, AUTONOMY)


class ComparedFigures(Figures, kw_only=True, frozen=True):
    """`delays_s` run from each target's request to its first picture."""

    delays_s: dict[str, float]


class ContenderRun(Struct, kw_only=True, frozen=True):
    """It has either `figures` or a `failure`."""

    seed: int
    contender: str
    figures: ComparedFigures | None = None
    failure: str | None = None


class Score(Struct, kw_only=True, frozen=True):
    """docs/comparison.md defines each. Counts of pictures are totals over the seeds."""

    pointing_rms_deg: float | None
    within_need_percent: float | None
    nadir_error_rms_deg: float | None
    pictures_requested: int
    pictures_taken: int
    awake_s: float
    adcs_energy_wh: float
    ground_commands: float
    delay_median_s: float | None


def complete_seeds(runs: Sequence[ContenderRun]) -> list[int]:
    """A seed that failed for one contender counts for none."""
    return sorted({run.seed for run in runs} - {run.seed for run in runs if run.figures is None})


def score(runs: Sequence[ContenderRun], pointing_need_deg: float) -> dict[str, Score]:
    """By contender. Delays are of the targets that all took, or taking fewer could look quicker."""
    seeds = complete_seeds(runs)
    flown: dict[str, dict[int, ComparedFigures]] = {}
    for run in runs:
        if run.figures and run.seed in seeds:
            flown.setdefault(run.contender, {})[run.seed] = run.figures
    common = {
        seed: set.intersection(*(set(by_seed[seed].delays_s) for by_seed in flown.values()))
        for seed in seeds
    }
    return {name: _score(by_seed, common, pointing_need_deg) for name, by_seed in flown.items()}


def _score(
    by_seed: Mapping[int, ComparedFigures], common: Mapping[int, set[str]], need_deg: float
) -> Score:
    runs = list(by_seed.values())
    errors_deg = [error_deg for run in runs for error_deg in run.errors_deg]
    within = [100.0 * (error_deg <= need_deg) for error_deg in errors_deg]
    nadirs_deg = [run.nadir_error_rms_deg for run in runs if run.nadir_error_rms_deg is not None]
    delays_s = [by_seed[seed].delays_s[name] for seed, names in common.items() for name in names]
    return Score(
        pointing_rms_deg=_rms(errors_deg),
        within_need_percent=round(fmean(within), 3) if within else None,
        nadir_error_rms_deg=_rms(nadirs_deg),
        pictures_requested=sum(run.pictures_requested for run in runs),
        pictures_taken=sum(run.pictures_taken for run in runs),
        awake_s=round(fmean(run.awake_s for run in runs), 3),
        adcs_energy_wh=round(fmean(run.adcs_energy_wh for run in runs), 6),
        ground_commands=round(fmean(run.ground_commands for run in runs), 3),
        delay_median_s=median(delays_s) if delays_s else None,
    )


def _rms(values: Sequence[float]) -> float | None:
    return round(math.sqrt(fmean(value**2 for value in values)), 6) if values else None
