"""The page's tables: the pictures, their quality, and the decisions with their reasons."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from ground.pictures import Picture
from ground.report.images import Image, Images
from ground.report.records import Captures, Decision, Decisions
from ground.report.series import Span
from ground.report.wording import clock, counted, day, text

_Entry = TypeVar("_Entry")

_OPEN_ROWS = 12
# Each figure of an image: its heading, attribute and form, and whether a narrow screen drops it.
_IMAGE_COLUMNS = (
    ("Duration", "duration_s", "{:.1f} s", True),
    ("GSD", "gsd_m", "{:.2f} m", False),
    ("Stages", "tdi_stages", "{:.0f}", True),
    ("Speed", "ground_speed_km_s", "{:.2f} km/s", True),
    ("MTF", "mtf", "{:.3f}", False),
    ("At edge", "mtf_edge", "{:.3f}", True),
    ("Covered", "coverage", "{:.1%}", False),
)
_MAX_EVENT_KINDS = 30
# For each of the two ends of the list of decisions, whatever their texts hold.
_MAX_DECISION_BYTES = 500_000


def captures_table(captures: Captures, span: Span) -> str:
    if not captures.count:
        return ""
    listed = captures.listed
    note = "The error is the true angle from the camera's boresight to the target."
    if any(picture.video_s for picture in listed):
        note += " A video's is that of its worst second."
    if captures.count > len(listed):
        note += f" These are the first {len(listed)} of {captures.count:,}; the CSV files have all."
    tables = _folded(listed, "picture", lambda some: _captures_table(some, span))
    return f'{tables}<p class="note">{note}</p>'


def images_table(images: Images, span: Span) -> str:
    note = (
        "GSD is a pixel's size on the ground. MTF is the contrast at the Nyquist frequency that a "
        "line camera's motion leaves, at the line's centre and at its worse end. Covered is the "
        "share of the area asked for that has been seen so far."
    )
    if images.count > len(images.listed):
        note += f" These are the first {len(images.listed)} of {images.count:,} in images.csv."
    tables = _folded(images.listed, "image", lambda some: _images_table(some, span))
    return f'{tables}<p class="note">{note}</p>'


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


def _folded(entries: Sequence[_Entry], noun: str, table: Callable[[Sequence[_Entry]], str]) -> str:
    """A long list is folded, so that the charts stay near the top."""
    shown, folded = entries[:_OPEN_ROWS], entries[_OPEN_ROWS:]
    if not folded:
        return table(shown)
    summary = f"<summary>{counted(len(folded), f'more {noun}')}</summary>"
    return f"{table(shown)}<details>{summary}{table(folded)}</details>"


def _images_table(images: Sequence[Image], span: Span) -> str:
    head = "".join(
        f'<th class="number{" wide" * wide}">{title}</th>' for title, _, _, wide in _IMAGE_COLUMNS
    )
    rows = "".join(
        f'<tr><td class="when">{_when(image.start_utc_s, span)}</td><td>{text(image.target)}</td>'
        + "".join(
            f'<td class="number{" wide" * wide}">{_figure(getattr(image, name), form)}</td>'
            for _, name, form, wide in _IMAGE_COLUMNS
        )
        + "</tr>\n"
        for image in images
    )
    return (
        f'<table class="images"><thead><tr><th>Start, UTC</th><th>Target</th>{head}</tr></thead>'
        f"<tbody>{rows}</tbody></table>"
    )


def _figure(value: float | None, form: str) -> str:
    return "" if value is None else form.format(value)


def _aim_cells(picture: Picture) -> str:
    first, second = (f"{deg:.3f}°" for deg in picture.aim_deg)
    if picture.in_sky:
        first, second = f"RA {first}", f"Dec {second}"
    return f'<td class="number wide">{first}</td><td class="number wide">{second}</td>'


def _captures_table(pictures: Sequence[Picture], span: Span) -> str:
    rows = "".join(
        f'<tr><td class="when">{_when(picture.utc_s, span)}</td>'
        f"<td>{text(picture.target)}{picture.remark}</td>{_aim_cells(picture)}"
        f'<td class="number">{picture.error_deg:.3f}°</td></tr>\n'
        for picture in pictures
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
