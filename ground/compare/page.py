"""The comparison as one HTML page that needs no network and no script."""

from ground.compare.summary import Comparison, ScoreRow
from ground.html_page import html_page
from ground.report.wording import counted, day, duration, text

_STYLE = """
.scores th:first-child { width: 31%; }
.scores tbody th { color: var(--ink); font-size: 14px; font-weight: 400; }
.scores svg { display: block; color: var(--plain); margin-top: 2px; }
.scores td:nth-child(2) svg { color: var(--picture); }
.seeds th:first-child { width: 60px; }
@media (max-width: 640px) {
  .scores tr { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); }
  .scores thead th:first-child { display: none; }
  .scores tbody th:first-child { grid-column: 1 / -1; width: auto; padding-bottom: 0; border: 0; }
  .seeds { display: block; overflow-x: auto; table-layout: auto; font-size: 13px; }
}
"""
_MOST_ROWS = 300


def render_page(comparison: Comparison) -> str:
    scenario = comparison.scenario
    name = text(scenario.profile.name)
    heads = "".join(f"<th>{title}</th>" for title in comparison.titles.values())
    body = f"""\
<h1>{name}: autonomy and the operator <span class="badge">Simulated</span></h1>
<p class="note">{comparison.scope} · from {day(scenario.start_utc_s)} ·
engine:&nbsp;{scenario.engine}</p>
<p>The operator is a program that flies the published manual procedures by telecommand, during
station contacts and without GNSS. All fly the same seeds, and so the same hidden errors.</p>
<table class="scores"><thead><tr><th></th>{heads}</tr></thead>
<tbody>{"".join(map(_row, comparison.rows()))}</tbody></table>
<p class="note">A picture counts as taken wherever it pointed. A burst is one picture, with
the error of its best frame. The delay is of the targets that all took.</p>
{_runs(comparison)}
{_targets(comparison)}"""
    return html_page(f"{name}: autonomy and the operator, simulated", body, _STYLE)


def _row(row: ScoreRow) -> str:
    most = max(value or 0.0 for value in row.values) or 1.0
    cells = "".join(
        f'<td>{cell}<svg aria-hidden="true" width="100%" height="6"><rect fill="currentColor" '
        f'width="{(value or 0.0) / most:.1%}" height="6"/></svg></td>'
        for cell, value in zip(row.cells, row.values, strict=True)
    )
    return f'<tr><th scope="row">{text(row.title)}</th>{cells}</tr>'


def _table(title: str, heads: list[str], rows: list[list[object]]) -> str:
    if not rows:
        return ""
    body = "".join(
        f"<tr>{''.join(f'<td>{text(cell)}</td>' for cell in row)}</tr>" for row in rows[:_MOST_ROWS]
    )
    note = f'<p class="note">The first {_MOST_ROWS}; comparison.json has them all.</p>'
    return (
        f'<h2>{title}</h2>{note * (len(rows) > _MOST_ROWS)}<table class="seeds"><thead><tr>'
        f"{''.join(f'<th>{head}</th>' for head in heads)}</tr></thead>{body}</table>"
    )


def _runs(comparison: Comparison) -> str:
    flown: list[list[object]] = []
    failed: list[list[object]] = []
    for run in comparison.runs:
        title = comparison.titles[run.contender]
        if figures := run.figures:
            worst = f"{max(figures.errors_deg):.3f}" if figures.errors_deg else "-"
            energy, commands = f"{figures.adcs_energy_wh:.1f}", figures.ground_commands
            flown.append([run.seed, title, figures.pictures_taken, worst, energy, commands])
        else:
            failed.append([run.seed, title, run.failure])
    heads = ["Seed", "Flown by", "Pictures", "Worst error, deg", "Energy, Wh", "Commands"]
    failures = f"{counted(len(failed), 'run')} failed; their seeds are left out above"
    return _table(failures, [*heads[:2], "Cause"], failed) + _table("Each run", heads, flown)


def _targets(comparison: Comparison) -> str:
    delays: dict[tuple[int, str], dict[str, str]] = {}
    for run in comparison.runs:
        for target, delay_s in run.figures.delays_s.items() if run.figures else ():
            delays.setdefault((run.seed, target), {})[run.contender] = duration(delay_s)
    rows: list[list[object]] = [
        [*key, *(taken.get(name, "not taken") for name in comparison.titles)]
        for key, taken in delays.items()
    ]
    return _table("From request to picture", ["Seed", "Target", *comparison.titles.values()], rows)
