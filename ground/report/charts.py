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
from ground.report.series import BINS, Envelope, Span
from ground.report.wording import text

_DEPTH_STEPS = 1000
_LANE_PX = 22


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


def mode_chart(span: Span, mode_bins: Mapping[str, NDArray[np.bool_]]) -> str:
    """A lane for each mode that occurred."""
    modes = in_mode_order(mode_bins)
    labels = "".join(
        _side_label(str((lane + 0.5) * _LANE_PX), mode) for lane, mode in enumerate(modes)
    )
    bars = []
    for lane, mode in enumerate(modes):
        edges = np.flatnonzero(np.diff(mode_bins[mode], prepend=False, append=False))
        outline = "".join(f"M{a} {10 * lane + 2}H{b}v6H{a}z" for a, b in edges.reshape(-1, 2))
        colour = {"safe": "alarm", "observation": "picture"}.get(mode, "plain")
        bars.append(f'<path class="bar {colour}" d="{outline}"/>')
    body = labels + _stretched("".join(bars), 10 * len(modes))
    return _frame("Modes over time", span, _LANE_PX * len(modes), body)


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
