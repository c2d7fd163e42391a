"""The page's two tables: the pictures, and the decisions with their reasons."""

from collections.abc import Iterable, Sequence

from ground.report.records import Capture, Captures, Decision, Decisions
from ground.report.series import Span
from ground.report.wording import clock, counted, day, text

_OPEN_CAPTURES = 12
_MAX_EVENT_KINDS = 30
# For each of the two ends of the list of decisions, whatever their texts hold.
_MAX_DECISION_BYTES = 500_000


def captures_table(captures: Captures, span: Span) -> str:
    """A long list is folded, so that the charts stay near the top."""
    if not captures.count:
        return ""
    listed = captures.listed
    shown, folded = listed[:_OPEN_CAPTURES], listed[_OPEN_CAPTURES:]
    parts = [_captures_table(shown, span)]
    if folded:
        summary = f"<summary>{counted(len(folded), 'more picture')}</summary>"
        parts.append(f"<details>{summary}{_captures_table(folded, span)}</details>")
    note = "The error is the true angle from the camera's boresight to the target."
    if captures.count > len(listed):
        note += f" These are the first {len(listed)} of {captures.count:,}; captures.csv has all."
    return "".join(parts) + f'<p class="note">{note}</p>'


def decisions_table(decisions: Decisions, span: Span) -> str:
    total = decisions.counts.total()
    if not total:
        return '<p class="note">None was recorded.</p>'
    first = _within_budget(_decision_row(decision, span) for decision in decisions.first)
    rest = [*decisions.first[len(first) :], *decisions.last]
    last = _within_budget(_decision_row(decision, span) for decision in reversed(rest))[::-1]
    kinds = ", ".join(
        f"{text(event, 60)}&nbsp;({count:,})"
        for event, count in decisions.counts.most_common(_MAX_EVENT_KINDS)
    )
    note = f"{counted(total, 'decision')}: {kinds}."
    if left_out := total - len(first) - len(last):
        note += f" The first {len(first)} and the last {len(last)} are shown; events.jsonl has all."
        first.append(f'<tr><td colspan="3" class="gap">{left_out:,} left out here</td></tr>')
    return (
        f'<p class="note">{note}</p><table class="decisions"><thead><tr><th>Time, UTC</th>'
        f"<th>Event</th><th>Reason</th></tr></thead><tbody>{''.join(first + last)}</tbody></table>"
    )


def _when(utc_s: float, span: Span) -> str:
    if day(span.start_utc_s) == day(span.end_utc_s):
        return clock(utc_s)
    return f"<span>{day(utc_s)[5:]}</span> {clock(utc_s)}"


def _captures_table(captures: Sequence[Capture], span: Span) -> str:
    rows = "".join(
        f'<tr><td class="when">{_when(capture.utc_s, span)}</td><td>{text(capture.target)}</td>'
        f'<td class="number wide">{capture.lat_deg:.3f}°</td>'
        f'<td class="number wide">{capture.lon_deg:.3f}°</td>'
        f'<td class="number">{capture.error_deg:.3f}°</td></tr>\n'
        for capture in captures
    )
    return (
        '<table class="captures"><thead><tr><th>Time, UTC</th><th>Target</th>'
        '<th class="number wide">Latitude</th><th class="number wide">Longitude</th>'
        f'<th class="number">Error</th></tr></thead><tbody>{rows}</tbody></table>'
    )


def _decision_row(decision: Decision, span: Span) -> str:
    details = ", ".join(
        f"{key} = {_detail(key, value)}"
        for key, value in decision.details.items()
        if value not in (None, "")
    )
    return (
        f'<tr><td class="when">{_when(decision.utc_s, span)}</td>'
        f"<td>{text(decision.event)}</td><td>{text(decision.reason, 600)}"
        f"{f' <small>{text(details, 600)}</small>' if details else ''}</td></tr>\n"
    )


def _detail(key: str, value: object) -> object:
    if not isinstance(value, float):
        return value
    if key.endswith("utc_s") and 0 <= value < 1e10:
        return f"{day(value)} {clock(value)}"
    return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"


def _within_budget(rows: Iterable[str]) -> list[str]:
    kept = []
    size_bytes = 0
    for row in rows:
        size_bytes += len(row.encode())
        if size_bytes > _MAX_DECISION_BYTES:
            break
        kept.append(row)
    return kept
