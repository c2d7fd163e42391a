"""Inline SVG charts on one time axis.

Text and marks are placed in percentages and only the lines are stretched, so a chart stays
legible at any width without a script.
"""

import math
from collections.abc import Iterable, Mapping
from typing import get_args

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from bus.messages import Mode
from config.times import DAY_S, format_utc
from ground.report.records import Decision, is_trouble
from ground.report.series import BINS, Envelope, Floats, Span
from ground.report.wording import clock, text

_MAX_TIME_TICKS = 9
_TIME_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
    *(DAY_S * days for days in (1, 2, 4, 7, 14, 28, 56)),
)
_DEPTH_STEPS = 1000
_LANE_PX = 22
_STRETCHES = 250
_EVENT_LANES = {"commands": "quiet", "plans": "quiet", "pictures": "picture", "trouble": "alarm"}
_LANE_OF_EVENT = {"command_accepted": "commands", "planned": "plans", "picture_taken": "pictures"}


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


def line_chart(
    title: str,
    span: Span,
    axis: Axis,
    line: Envelope,
    *,
    marks: Iterable[tuple[float, float, str]] = (),
    height_px: int = 120,
) -> str:
    """`marks` are (UTC, value, tooltip). One line a chart: on a long run it would hide others."""
    path = f'<path class="line" d="{_line_path(line, axis)}"/>'
    dots = "".join(
        f'<circle class="mark" r="3.5" cx="{span.fraction(utc_s):.2%}" '
        f'cy="{axis.depth(value):.2%}">'
        f"<title>{text(tooltip)}</title></circle>"
        for utc_s, value, tooltip in marks
    )
    return _frame(title, span, height_px, _grid(axis) + _stretched(path, _DEPTH_STEPS) + dots)


def dot_chart(
    title: str, span: Span, axis: Axis, series: Mapping[str, tuple[Floats, Floats]]
) -> str:
    """For samples that come in bursts. Each series is times and values, by colour class."""
    paths = []
    for colour, (utc_s, values) in series.items():
        depths = (round(axis.depth(value) * _DEPTH_STEPS) for value in values.tolist())
        paths.append(dots_path(colour, zip(span.bins(utc_s).tolist(), depths, strict=True)))
    return _frame(title, span, 200, _grid(axis) + _stretched("".join(paths), _DEPTH_STEPS))


def dots_path(colour: str, points: Iterable[tuple[int, int]]) -> str:
    steps = "".join(f"M{x} {y}h0" for x, y in dict.fromkeys(points))
    return f'<path class="dots {colour}" d="{steps}"/>'


def timeline(
    span: Span, mode_bins: Mapping[str, NDArray[np.bool_]], decisions: Iterable[Decision]
) -> str:
    """A lane for each mode that occurred, and then one for each kind of event."""
    modes, events = in_mode_order(mode_bins), _event_lanes(span, decisions)
    lanes = [*modes, *events]
    labels = "".join(
        _side_label(str((lane + 0.5) * _LANE_PX), name) for lane, name in enumerate(lanes)
    )
    bars = []
    for lane, mode in enumerate(modes):
        edges = np.flatnonzero(np.diff(mode_bins[mode], prepend=False, append=False))
        outline = "".join(f"M{a} {10 * lane + 2}H{b}v6H{a}z" for a, b in edges.reshape(-1, 2))
        colour = {"safe": "alarm", "observation": "picture"}.get(mode, "plain")
        bars.append(f'<path class="bar {colour}" d="{outline}"/>')
    dots = "".join(
        f'<circle class="event {_EVENT_LANES[name]}" r="3.5" cx="{span.fraction(each.utc_s):.2%}" '
        f'cy="{(lane + 0.5) * _LANE_PX}"><title>{clock(each.utc_s)} {text(each.event, 40)}: '
        f"{text(each.reason, 120)}</title></circle>"
        for lane, name in enumerate(events, len(modes))
        for each in events[name].values()
    )
    body = labels + _stretched("".join(bars), 10 * len(lanes)) + dots
    return _frame("Modes and events over time", span, _LANE_PX * len(lanes), body)


def _event_lanes(span: Span, decisions: Iterable[Decision]) -> dict[str, dict[int, Decision]]:
    """The first event of each stretch of time, as later ones would lie under it."""
    lanes: dict[str, dict[int, Decision]] = {name: {} for name in _EVENT_LANES}
    for decision in decisions:
        name = "trouble" if is_trouble(decision) else _LANE_OF_EVENT.get(decision.event)
        stretch = round(span.fraction(decision.utc_s) * _STRETCHES)
        if name and 0 <= stretch <= _STRETCHES:
            lanes[name].setdefault(stretch, decision)
    return {name: events for name, events in lanes.items() if events}


def in_mode_order(modes: Iterable[str]) -> list[str]:
    """From sleep to imaging, as the bus declares them."""
    rank = {mode: n for n, mode in enumerate(get_args(Mode))}
    return sorted(modes, key=lambda mode: rank.get(mode, len(rank)))


def _grid(axis: Axis) -> str:
    return "".join(
        f'<line class="grid" x2="100%" y1="{depth:.2%}" y2="{depth:.2%}"/>'
        + _side_label(f"{depth:.2%}", f"{tick:g}".replace("-", "\u2212"))
        for tick, depth in zip(axis.ticks, map(axis.depth, axis.ticks), strict=True)
    )


def _frame(title: str, span: Span, height_px: int, body: str) -> str:
    ticks = "".join(
        f'<line class="grid" x1="{at:.2%}" x2="{at:.2%}" y2="100%"/>'
        f'<text class="time{" minor" * (n % 2)}" x="{at:.2%}" y="100%" dy="16">{label}</text>'
        for n, (at, label) in enumerate(time_ticks(span))
    )
    return (
        f'<div class="chart"><svg role="img" aria-label="{text(title)}" width="100%" '
        f'height="{height_px}"><rect class="frame" width="100%" height="100%"/>'
        f"{ticks}{body}</svg></div>"
    )


def _side_label(y: str, label: str) -> str:
    return f'<text class="side" x="-6" y="{y}" dy="4">{text(label)}</text>'


def _stretched(paths: str, depth: int) -> str:
    return f'<svg viewBox="0 0 {BINS} {depth}" preserveAspectRatio="none">{paths}</svg>'


def _line_path(envelope: Envelope, axis: Axis) -> str:
    steps = []
    previous = None
    for x, value in envelope.points():
        if math.isnan(value):
            previous = None
            continue
        point = f"{x} {round(axis.depth(value) * _DEPTH_STEPS)}"
        if point != previous:
            # A stroke of no length makes a lone sample visible.
            steps.append(f"L{point}" if previous else f"M{point}h0")
        previous = point
    return "".join(steps)
