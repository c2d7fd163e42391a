"""The commissioning page: profile, measured and uncertainty for each quantity."""

import math
from itertools import groupby

from bus.messages import Event
from ground.commissioning.findings import Findings
from ground.commissioning.outcome import Outcome
from ground.commissioning.quantities import BEYOND_SIGMAS, Quantity
from ground.html_page import html_page
from ground.report.wording import clock, day, text

_STYLE = """
.values { max-width: 860px; }
.values th:first-child { width: auto; }
.values th.number { width: 15%; }
.values small { display: inline; white-space: nowrap; }
.beyond td { color: var(--alarm); font-weight: 600; }
ul { margin: 6px 0; padding-left: 20px; }
@media (max-width: 640px) {
  .values, .values th { font-size: 12px; }
  .values tr { display: grid; grid-template-columns: repeat(4, 1fr); }
  .values th.number { width: auto; }
  .values th:first-child { display: none; }
  .values td:first-child { grid-column: span 4; border: 0; padding-bottom: 0; }
  .values .number { padding-right: 0; }
}
"""
_NOTES = {
    "Magnetometer": "A tilt is the angle from the profile's axis, by skew and mounting both.",
    "Gyros": "A steady bias is one that stays from one switch-on to the next.",
    "Body": "The inertia includes the wheels.",
    "Camera": "The boresight, measured on the Moon.",
}
_HEADINGS = ("Profile", "Tolerance", "Measured", "Uncertainty")
_ALARMS = ("profile_refuted", "commissioning_put_off", "wiring_unresolved")


def commissioning_page(outcome: Outcome, badge: str, profile_file: str) -> str:
    findings, name = outcome.findings, text(outcome.findings.profile.name)
    file = f'<a href="{profile_file}">{profile_file}</a> is the profile with the measured values.'
    if outcome.profile is None:
        file = f"There is no measured profile: {text(outcome.fault, 500)}."
    tables = (
        _table(part, list(rows), outcome.reference)
        for part, rows in groupby(outcome.quantities, key=lambda each: each.part)
    )
    body = f"""<h1>{name}: commissioning <span class="badge">{badge}</span></h1>
{_refutation(findings)}<p class="verdict">{text(outcome.summary, 1000)}</p><p>{file}</p>
<p class="note">The profile's tolerance and the measurement's uncertainty are 1 sigma.
 <span class="alarm">▲</span> marks a value
that is more than {BEYOND_SIGMAS:g} sigma from the profile's, counting both.
{f"The body's axes are those that {outcome.reference} gives." if outcome.reference else ""}</p>
{_missing(outcome)}{_wiring(findings)}{"".join(tables)}{_history(findings.events)}"""
    return html_page(f"{name}: commissioning", body, _STYLE)


def _refutation(findings: Findings) -> str:
    verdicts = [e for e in findings.events if e.event in ("profile_refuted", "commissioned")]
    if not verdicts or verdicts[-1].event == "commissioned":
        return ""
    return f'<p class="warning">The profile is refuted: {text(verdicts[-1].reason, 600)}.</p>'


def _missing(outcome: Outcome) -> str:
    items = "".join(
        f"<li><b>{text('; '.join(labels), 1000)}</b>: {text(reason, 400)}.</li>"
        for reason, labels in outcome.missing.items()
    )
    return f"<h2>Not measured</h2><ul>{items}</ul>" if items else ""


def _wiring(findings: Findings) -> str:
    wiring = findings.parameters.wiring
    said = "No correction is in force."
    if wiring:
        said = f'Corrected in flight: <b class="alarm">{text(wiring, 400)}</b>.'
    if wiring != findings.profile.flight.wiring:
        said += " The spacecraft's store holds this. The measured profile does not."
    evidence = "".join(
        f"<li>{text(event.reason, 800)}.</li>"
        for event in findings.events
        if event.event.startswith("wiring_")
    )
    return f"<h2>Wiring</h2><p>{said}</p>" + f"<ul>{evidence}</ul>" * bool(evidence)


def _table(part: str, rows: list[Quantity], reference: str | None) -> str:
    if not any(each.is_measured for each in rows):
        return ""
    note = (
        f"Each against {reference}." if part == "Star trackers" and reference else _NOTES.get(part)
    )
    headings = "".join(f'<th class="number">{heading}</th>' for heading in _HEADINGS)
    return (
        f"<section><h2>{part}</h2>"
        + f'<p class="note">{note}</p>' * bool(note)
        + f'<table class="values"><thead><tr><th>Quantity</th>{headings}</tr></thead>'
        f"<tbody>{''.join(map(_row, rows))}</tbody></table></section>"
    )


def _row(quantity: Quantity) -> str:
    """The finer of the two sigmas gets two digits, and the rest follow it."""
    finest = min((s for s in (quantity.sigma, quantity.tolerance) if 0 < s < math.inf), default=0.1)
    decimals = min(max(1 - math.floor(math.log10(finest)), 0), 7)

    def cell(number: float, before: str = "") -> str:
        shown = f"{before}{number:z,.{decimals}f}".replace("-", "\u2212")
        return f'<td class="number">{shown if math.isfinite(number) else "&ndash;"}</td>'

    cells = (
        cell(quantity.stated) + cell(quantity.tolerance, "±"),
        cell(quantity.value, "▲&nbsp;" * quantity.is_beyond) + cell(quantity.sigma, "±"),
    )
    label = f"<td>{text(quantity.label)} <small>{quantity.unit}</small></td>"
    return f'<tr class="{"beyond" * quantity.is_beyond}">{label}{"".join(cells)}</tr>'


def _history(events: list[Event]) -> str:
    rows = "".join(
        f'<tr><td class="when"><span>{day(event.utc_s)[5:]}</span> {clock(event.utc_s)}</td>'
        f'<td class="{"alarm" * (event.event in _ALARMS)}">'
        f"{text(event.event.replace('_', ' '))}</td><td>{text(event.reason, 800)}</td></tr>"
        for event in events
    )
    head = "<thead><tr><th>UTC</th><th>Event</th><th>Reason</th></tr></thead>"
    table = f'<h2>How it went</h2><table class="decisions">{head}<tbody>{rows}</tbody></table>'
    return table if rows else ""
