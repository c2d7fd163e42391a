"""Inline SVG charts on one time axis.

Text and marks are placed in percentages and only the lines are stretched, so a chart stays
legible at any width without a script.
"""

import math
from collections.abc import Iterable, Mapping
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from bus.messages import Mode
from ground.report.axes import Axis, time_ticks
from ground.report.records import Decision, is_trouble
from ground.report.series import BINS, Envelope, Span
from ground.report.wording import clock, text

_DEPTH_STEPS = 1000
_LANE_PX = 22
_STRETCHES = 250
_EVENT_LANES = {"commands": "quiet", "plans": "quiet", "pictures": "picture", "trouble": "alarm"}
_LANE_OF_EVENT = {"command_accepted": "commands", "planned": "plans", "picture_taken": "pictures"}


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
    grid = "".join(
        f'<line class="grid" x2="100%" y1="{depth:.2%}" y2="{depth:.2%}"/>'
        + _side_label(f"{depth:.2%}", f"{tick:g}".replace("-", "\u2212"))
        for tick, depth in zip(axis.ticks, map(axis.depth, axis.ticks), strict=True)
    )
    path = f'<path class="line" d="{_line_path(line, axis)}"/>'
    dots = "".join(
        f'<circle class="mark" r="3.5" cx="{span.fraction(utc_s):.2%}" '
        f'cy="{axis.depth(value):.2%}">'
        f"<title>{text(tooltip)}</title></circle>"
        for utc_s, value, tooltip in marks
    )
    return _frame(title, span, height_px, grid + _stretched(path, _DEPTH_STEPS) + dots)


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
        if (
            name
            and 0 <= (stretch := round(span.fraction(decision.utc_s) * _STRETCHES)) <= _STRETCHES
        ):
            lanes[name].setdefault(stretch, decision)
    return {name: events for name, events in lanes.items() if events}


def in_mode_order(modes: Iterable[str]) -> list[str]:
    """From sleep to imaging, as the bus declares them."""
    rank = {mode: n for n, mode in enumerate(get_args(Mode))}
    return sorted(modes, key=lambda mode: rank.get(mode, len(rank)))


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
