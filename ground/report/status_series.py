"""The innovations and the bus's figures of any number of statuses, reduced to what a page shows."""

import math
from array import array
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from bus.messages import BusQuality, InnovationSummary
from ground.innovations import concerns, many_refused
from ground.report.series import Envelope, Floats, Span

_MAX_SENSORS = 32  # More than any profile has, but the bus may carry any names.
_MARK_BINS = 100
_SILENCE_S = 150.0  # An idle spacecraft may read a sensor only every two minutes.


class SensorSeries(Struct, frozen=True):
    """`refusals` has, for each stretch of time with any, the UTC of its first and their number."""

    total: InnovationSummary
    concerns: tuple[str, ...]
    rms_sigmas: Envelope
    refusals: list[tuple[float, int]]


class BusSeries(Struct, frozen=True):
    median: float
    line: Envelope


def sensor_series(
    summaries: Iterable[tuple[float, InnovationSummary]], span: Span
) -> list[SensorSeries]:
    rows: dict[str, array[float]] = {}
    bursts: set[str] = set()
    for utc_s, each in summaries:
        if each.device in rows or len(rows) < _MAX_SENSORS:
            rms_sigmas = math.nan if each.rms_sigmas is None else each.rms_sigmas
            row = utc_s, each.fused, each.refused, rms_sigmas
            rows.setdefault(each.device, array("d")).extend(row)
            if many_refused(each):
                bursts.add(each.device)
    return [_sensor(name, span, _columns(rows[name]), name in bursts) for name in sorted(rows)]


def bus_series(qualities: Iterable[tuple[float, BusQuality]], span: Span) -> dict[str, BusSeries]:
    """By the name of the status's field, and empty if no status has them."""
    rows = array("d")
    for utc_s, bus in qualities:
        rows.extend((utc_s, bus.round_trip_s, bus.jitter_s, bus.loss))
    if not rows:
        return {}
    times_utc_s, *columns = _columns(rows)
    return {
        name: BusSeries(float(np.median(values)), _line(span, times_utc_s, values))
        for name, values in zip(("round_trip_s", "jitter_s", "loss"), columns, strict=True)
    }


def _columns(rows: "array[float]") -> Floats:
    """Of rows of a time and three figures, in the order of time."""
    table = np.reshape(rows, (-1, 4))
    return table[np.argsort(table[:, 0], kind="stable")].T


def _sensor(name: str, span: Span, columns: Floats, had_burst: bool) -> SensorSeries:
    """A tracker that jumps is refused a few times and then believed, which a total would hide."""
    utc_s, fused, refused, rms_sigmas = columns
    weight = fused[np.isfinite(rms_sigmas)].sum()
    total = InnovationSummary(
        device=name,
        fused=int(fused.sum()),
        refused=int(refused.sum()),
        rms_sigmas=math.sqrt(np.nansum(fused * rms_sigmas**2) / weight) if weight else None,
    )
    refusals: dict[int, tuple[float, int]] = {}
    shown_utc_s = np.clip(utc_s, span.start_utc_s, span.end_utc_s)
    for at_utc_s, count in np.column_stack([shown_utc_s, refused])[refused > 0].tolist():
        stretch = round(span.fraction(at_utc_s) * _MARK_BINS)
        first_utc_s, before = refusals.get(stretch, (at_utc_s, 0))
        refusals[stretch] = first_utc_s, before + int(count)
    found = concerns(total) + ("a burst refused",) * (had_burst and not many_refused(total))
    return SensorSeries(total, found, _line(span, utc_s, rms_sigmas), list(refusals.values()))


def _line(span: Span, utc_s: Floats, values: Floats) -> Envelope:
    """With a gap at each silence."""
    gaps, line = np.flatnonzero(np.diff(utc_s) > _SILENCE_S) + 1, Envelope()
    line.add(span.bins(np.insert(utc_s, gaps, utc_s[gaps - 1])), np.insert(values, gaps, math.nan))
    return line
