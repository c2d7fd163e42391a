"""The result of one rule, and the list of them as text."""

import textwrap
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

Verdict = Literal["ok", "warning", "fail"]
Bound = Literal["at least", "at most"]

_WIDTH = 100


class Finding(Struct, kw_only=True, frozen=True):
    """`rule` is a lasting name, `group.topic`. `advice` says what a miss costs and what to do."""

    rule: str
    title: str
    figure: float
    unit: str
    bound: Bound
    need: float
    verdict: Verdict
    advice: str


def judge(
    rule: str,
    title: str,
    figure: float,
    bound: Bound,
    need: float,
    unit: str,
    *,
    otherwise: Verdict,
    advice: str,
) -> Finding:
    is_met = figure >= need if bound == "at least" else figure <= need
    return Finding(
        rule=rule,
        title=title,
        figure=float(figure),
        unit=unit,
        bound=bound,
        need=float(need),
        verdict="ok" if is_met else otherwise,
        advice="" if is_met else advice,
    )


def can_fly(findings: Sequence[Finding]) -> bool:
    return all(finding.verdict != "fail" for finding in findings)


def as_text(name: str, findings: Sequence[Finding]) -> str:
    lines, last_group = [], ""
    for finding in findings:
        if (group := finding.rule.partition(".")[0]) != last_group:
            lines.append(last_group := group)
        mark = "FAIL" if finding.verdict == "fail" else finding.verdict
        figure, need = (_amount(x, finding.unit) for x in (finding.figure, finding.need))
        lines.append(f"  {mark:<8}{finding.title:<48}{figure:>14}   needs {finding.bound} {need}")
        indent = " " * 10
        lines += textwrap.wrap(
            finding.advice, _WIDTH, initial_indent=indent, subsequent_indent=indent
        )
    verdicts = [finding.verdict for finding in findings]
    outcome = "can fly" if can_fly(findings) else "cannot fly"
    counts = f"failures: {verdicts.count('fail')}, warnings: {verdicts.count('warning')}"
    return "\n".join([*lines, "", f"{name} {outcome} by these estimates ({counts})."])


def _amount(value: float, unit: str) -> str:
    number = f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:z.3g}"
    return f"{number} {unit}".rstrip()
