"""Where values and times fall on a chart, and where its ticks go."""

import math

from msgspec import Struct

from config.times import DAY_S, format_utc
from ground.report.series import Span

_MAX_TIME_TICKS = 9
_TIME_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
    *(DAY_S * days for days in (1, 2, 4, 7, 14, 28, 56)),
)


class Axis(Struct, frozen=True):
    low: float
    high: float
    ticks: tuple[float, ...]
    logarithmic: bool = False

    def depth(self, value: float) -> float:
        """0 at the top of the chart and 1 at its foot. Values beyond the axis sit on its edge."""
        value = min(max(value, self.low), self.high)
        if self.logarithmic:
            return math.log(self.high / value) / math.log(self.high / self.low)
        return (self.high - value) / (self.high - self.low)


def linear_axis(least: float, most: float, intervals: int) -> Axis:
    """Round limits that hold both values and zero, in about so many intervals."""
    least, most = min(least, 0.0), max(most, 0.0)
    rough = (most - least if most - least > 1e-9 else 1.0) / intervals
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough * 0.999)
    first = math.floor(least / step)
    last = max(math.ceil(most / step), first + 1)
    return Axis(first * step, last * step, tuple(n * step for n in range(first, last + 1)))


def angle_axis(least_deg: float) -> Axis:
    """Logarithmic, from 0.01 deg (0.001 if the values go so low) to a half turn."""
    lowest = -3 if least_deg < 0.01 else -2
    return Axis(10.0**lowest, 180.0, tuple(10.0**n for n in range(lowest, 3)), logarithmic=True)


def time_ticks(span: Span) -> list[tuple[float, str]]:
    """Round UTC times, each as its fraction of the span and its label."""
    rough_s = span.duration_s / _MAX_TIME_TICKS
    step_s = next((step for step in _TIME_STEPS_S if step >= rough_s), rough_s)
    ticks = []
    for n in range(math.ceil(span.start_utc_s / step_s), math.floor(span.end_utc_s / step_s) + 1):
        stamp = format_utc(n * step_s)
        label = stamp[11:19] if step_s < 60 else stamp[11:16]
        if step_s >= 3600 and n * step_s % DAY_S == 0:
            label = stamp[5:10]
        ticks.append((span.fraction(n * step_s), label))
    return ticks
