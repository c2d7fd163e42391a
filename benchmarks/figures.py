"""A table of measured figures, each beside its peer and its limit."""

from collections.abc import Sequence
from typing import NamedTuple


class Limit(NamedTuple):
    """It bounds the figure itself, or with `on_ratio` its ratio to the peer."""

    least: float | None = None
    most: float | None = None
    on_ratio: bool = False

    def admits(self, value: float) -> bool:
        is_enough = self.least is None or value >= self.least
        return is_enough and (self.most is None or value <= self.most)

    def __str__(self) -> str:
        bounds = (("<=", self.most), (">=", self.least))
        words = [f"{sign} {bound:g}" for sign, bound in reversed(bounds) if bound is not None]
        return "ratio " * self.on_ratio + ", ".join(words)


class Figure(NamedTuple):
    name: str
    value: float
    peer: float | None = None
    limit: Limit | None = None

    @property
    def ratio(self) -> float | None:
        return self.value / self.peer if self.peer else None

    @property
    def passes(self) -> bool:
        if self.limit is None:
            return True
        judged = self.ratio if self.limit.on_ratio else self.value
        return judged is not None and self.limit.admits(judged)


def _cell(number: float | None) -> str:
    return f"{'' if number is None else format(number, '.4g' if number < 1e4 else '.0f'):>9}"


def show(title: str, figures: Sequence[Figure]) -> bool:
    """Print the table, and return whether every figure is within its limit."""
    print(f"\n{title}\n{'':44} {'Onboard':>9} {'peer':>9} {'ratio':>9}  limit")
    for figure in figures:
        numbers = " ".join(map(_cell, (figure.value, figure.peer, figure.ratio)))
        verdict = f"{figure.limit!s:17} {'pass' if figure.passes else 'FAIL'}"
        print(f"  {figure.name:42} {numbers}  {verdict if figure.limit else ''}".rstrip())
    print(flush=True)
    return all(figure.passes for figure in figures)
