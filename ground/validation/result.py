"""One number from flight beside the simulator's, and how a list of them is shown."""

from collections.abc import Sequence
from operator import call
from typing import NamedTuple

_HEADER = ("Result", "Flown", "Simulated", "Tolerance", "Unit", "Verdict")
_IS_NUMBER = (False, True, True, True, False, False)


class ValidationResult(NamedTuple):
    """All three numbers are in `unit`, and are shown to `decimals` places."""

    result: str
    flown: float
    simulated: float
    tolerance: float
    unit: str
    decimals: int

    @property
    def passed(self) -> bool:
        return abs(self.simulated - self.flown) <= self.tolerance


def as_record(comparison: ValidationResult) -> dict[str, str | float | bool]:
    return {
        "result": comparison.result,
        "flown": comparison.flown,
        "simulated": comparison.simulated,
        "tolerance": round(comparison.tolerance, 9),
        "unit": comparison.unit,
        "passed": comparison.passed,
    }


def as_table(comparisons: Sequence[ValidationResult]) -> str:
    """Aligned for a terminal, and also valid Markdown."""
    rows = [_HEADER, *map(_cells, comparisons)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    columns = list(zip(widths, _IS_NUMBER, strict=True))
    aligners = [str.rjust if is_number else str.ljust for is_number in _IS_NUMBER]
    header, *body = (list(map(call, aligners, row, widths)) for row in rows)
    rule = [(":" if is_number else "-").rjust(width, "-") for width, is_number in columns]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))


def _cells(comparison: ValidationResult) -> tuple[str, ...]:
    numbers = comparison.flown, comparison.simulated, comparison.tolerance
    return (
        comparison.result,
        *(f"{number:.{comparison.decimals}f}" for number in numbers),
        comparison.unit,
        "pass" if comparison.passed else "FAIL",
    )
