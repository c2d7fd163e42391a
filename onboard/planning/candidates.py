"""The passes that the scheduler chooses among, each with the time and storage that it takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from onboard.imaging.programme import Design
from onboard.planning.problem import Indices
from onboard.planning.screening import Passes


class Candidates(NamedTuple):
    """Parallel, in order of their start. A plain spot has no design."""

    passes: Passes
    designs: list[Design | None]
    start_utc_s: Array
    end_utc_s: Array
    rest_roll_rad: Array
    pictures: Array

    @classmethod
    def of(cls, passes: Passes, designs: Sequence[Design | None]) -> "Candidates":
        start_utc_s, end_utc_s = passes.utc_s.copy(), passes.utc_s.copy()
        rest_roll_rad, pictures = passes.roll_rad.copy(), np.ones(len(designs))
        for i, design in enumerate(designs):
            if design:
                start_utc_s[i] -= design.before_s
                end_utc_s[i] += design.after_s
                rest_roll_rad[i], pictures[i] = design.rest_roll_rad, design.pictures
        unsorted = cls(passes, list(designs), start_utc_s, end_utc_s, rest_roll_rad, pictures)
        return unsorted.pick(np.argsort(start_utc_s, kind="stable"))

    def pick(self, which: Indices) -> "Candidates":
        designs = [self.designs[i] for i in which.tolist()]
        return Candidates(self.passes.pick(which), designs, *(c[which] for c in self[2:]))
