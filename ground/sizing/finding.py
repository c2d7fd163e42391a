"""The result of one rule, and the list of them as text."""

import textwrap
from collections.abc import Sequence
from typing import Literal

from msgspec import Struct

Verdict = Literal["ok", "warning", "fail"]
Bound = Literal["at least", "at most"]

_WIDTH = 100


class RuleResult(Struct, kw_only=True, frozen=True):
    """`rule` is a lasting name, `group.topic`. `advice` says what a miss costs and what to do."""

    rule: str
    title: str
    figure: float
    unit: str
    bound: Bound
    need: float
    verdict: Verdict
    advice: str


def check_limit(
    rule: str,
    title: str,
    figure: float,
    bound: Bound,
    need: float,
    unit: str,
    *,
    otherwise: Verdict,
    advice: str,
) -> RuleResult:
    is_met = figure >= need if bound == "at least" else figure <= need
    return RuleResult(
        rule=rule,
        title=title,
        figure=float(figure),
        unit=unit,
        bound=bound,
        need=float(need),
        verdict="ok" if is_met else otherwise,
        advice="" if is_met else advice,
    )


def can_fly(results: Sequence[RuleResult]) -> bool:
    return all(result.verdict != "fail" for result in results)


def as_text(name: str, results: Sequence[RuleResult]) -> str:
    lines, last_group = [], ""
    for result in results:
        if (group := result.rule.partition(".")[0]) != last_group:
            lines.append(last_group := group)
        mark = "FAIL" if result.verdict == "fail" else result.verdict
        figure, need = (_amount(x, result.unit) for x in (result.figure, result.need))
        lines.append(f"  {mark:<8}{result.title:<48}{figure:>14}   needs {result.bound} {need}")
        indent = " " * 10
        lines += textwrap.wrap(
            result.advice, _WIDTH, initial_indent=indent, subsequent_indent=indent
        )
    verdicts = [result.verdict for result in results]
    outcome = "can fly" if can_fly(results) else "cannot fly"
    counts = f"failures: {verdicts.count('fail')}, warnings: {verdicts.count('warning')}"
    return "\n".join([*lines, "", f"{name} {outcome} by these estimates ({counts})."])


def _amount(value: float, unit: str) -> str:
    number = f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:z.3g}"
    return f"{number} {unit}".rstrip()
