"""Any number of samples reduced to a fixed number of time bins, with the extremes kept."""

from collections.abc import Iterator

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

Floats = NDArray[np.float64]

BINS = 1500  # finer than a wide screen's pixels


class Span(Struct, frozen=True):
    start_utc_s: float
    end_utc_s: float

    @property
    def duration_s(self) -> float:
        return self.end_utc_s - self.start_utc_s

    def fraction(self, utc_s: float) -> float:
        return (utc_s - self.start_utc_s) / (self.duration_s or 1.0)

    def bins(self, utc_s: Floats) -> NDArray[np.intp]:
        """From 0 at the start to BINS at the end."""
        fractions = (utc_s - self.start_utc_s) / (self.duration_s or 1.0)
        return np.rint(np.clip(fractions, 0, 1) * BINS).astype(np.intp)


class Envelope:
    """The first, least, greatest and last value in each bin. NaN is a gap in the line.

    Drawn in that order they cover the same pixels as all the samples would.
    """

    def __init__(self) -> None:
        self._seen = np.zeros(BINS + 1, dtype=bool)
        self._first, self._least, self._most, self._last = np.full((4, BINS + 1), np.nan)

    def add(self, bins: NDArray[np.intp], values: Floats) -> None:
        if not len(bins):
            return
        values = np.where(np.isfinite(values), values, np.nan)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        ends = np.append(starts[1:], len(bins)) - 1
        touched = bins[starts]
        self._first[touched] = np.where(self._seen[touched], self._first[touched], values[starts])
        self._last[touched] = values[ends]
        self._seen[touched] = True
        np.fmin.at(self._least, touched, np.fmin.reduceat(values, starts))
        np.fmax.at(self._most, touched, np.fmax.reduceat(values, starts))

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self._least).all())

    def extremes(self) -> tuple[float, float]:
        """The least and greatest value, or zeros if there is none."""
        if self.is_empty:
            return 0.0, 0.0
        return float(np.nanmin(self._least)), float(np.nanmax(self._most))

    def points(self) -> Iterator[tuple[int, float]]:
        table = np.column_stack([self._first, self._least, self._most, self._last]).tolist()
        for index in np.flatnonzero(self._seen).tolist():
            for value in table[index]:
                yield index, value
