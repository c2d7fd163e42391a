"""The comparison as rows of figures, for the terminal, the page and JSON."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from config.scenario import Scenario
from ground.compare.summary import ContenderRun, Score, complete_seeds, contenders, score
from ground.report.wording import counted, duration

_FORMAT = 1


class ScoreRow(NamedTuple):
    """A value for each contender, or None where it has none."""

    title: str
    values: list[float | None]
    digits: int

    @property
    def cells(self) -> list[str]:
        return ["-" if value is None else f"{value:,.{self.digits}f}" for value in self.values]


class Comparison:
    def __init__(self, scenario: Scenario, runs: Sequence[ContenderRun]) -> None:
        self.scenario, self.runs = scenario, runs
        self.seeds = complete_seeds(runs)
        self.titles = {each.name: each.title for each in contenders(scenario.profile)}
        self.scores = score(runs, scenario.profile.camera.pointing_need_deg)
        if scenario.profile.bias is None:  # Its operator is in `nadir` only at large offsets.
            self.scores = {n: replace(s, nadir_error_rms_deg=None) for n, s in self.scores.items()}

    @property
    def scope(self) -> str:
        return f"{counted(len(self.seeds), 'seed')} of {duration(self.scenario.duration_s)}"

    def rows(self) -> list[ScoreRow]:
        """Those in which anyone has a figure."""
        if not self.scores:
            return []
        scores: list[Score] = [self.scores[name] for name in self.titles]

        def row(title: str, field: str, digits: int, per: float = 1.0) -> ScoreRow:
            values = (getattr(each, field) for each in scores)
            return ScoreRow(
                title, [None if value is None else value / per for value in values], digits
            )

        need_deg = self.scenario.profile.camera.pointing_need_deg
        rows = (
            row("Pointing error, deg RMS", "pointing_rms_deg", 3),
            row(f"Pictures within {need_deg:g} deg, %", "within_need_percent", 0),
            row("Nadir error, deg RMS", "nadir_error_rms_deg", 3),
            row(f"Pictures taken, of {scores[0].pictures_requested:,}", "pictures_taken", 0),
            row("Time awake, min a run", "awake_s", 1, per=60),
            row("Attitude control energy, Wh a run", "adcs_energy_wh", 1),
            row("Commands after the first upload, a run", "ground_commands", 0),
            row("Request to picture, median h", "delay_median_s", 1, per=3600),
        )
        return [each for each in rows if any(value is not None for value in each.values)]

    def lines(self) -> list[str]:
        table = [["", *self.titles.values()], *([row.title, *row.cells] for row in self.rows())]
        first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
        return [
            f"{self.scenario.profile.name}, simulated: {self.scope}",
            "",
            *(
                "   ".join([title.ljust(first), *map(str.rjust, cells, widths)])
                for title, *cells in table
            ),
        ]

    def json(self) -> bytes:
        document = {
            "format": _FORMAT,
            "simulated": True,
            "spacecraft": self.scenario.profile.name,
            "engine": self.scenario.engine,
            "duration_s": self.scenario.duration_s,
            "pointing_need_deg": self.scenario.profile.camera.pointing_need_deg,
            "seeds": self.seeds,
            "scores": self.scores,
            "runs": self.runs,
        }
        return msgspec.json.format(msgspec.json.encode(document)) + b"\n"
