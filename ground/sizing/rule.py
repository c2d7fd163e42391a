"""What a sizing rule looks at, what it returns, and the list of results as text."""

import math
import textwrap
from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from msgspec import Struct

from config.scenario import Scenario
from gnc.environment.orbit import Orbit
from gnc.guidance.agility import Agility
from gnc.guidance.pointing import Offset
from gnc.maths.quaternions import rotate_back
from gnc.maths.vectors import Array
from gnc.spacecraft import SpacecraftModel

STEP_S = 60.0
_ORBITS = 3
Verdict = Literal["ok", "warning", "fail"]
Bound = Literal["at least", "at most"]

_WIDTH = 100


class SizingCase:
    """The nominal spacecraft, and samples of its first orbits."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.profile = scenario.profile
        self.craft = SpacecraftModel(scenario.profile)
        self.agility = Agility(self.craft, math.radians(self.profile.flight.max_off_nadir_deg))
        self.period_s = scenario.elements.period_s
        orbit, steps = Orbit(scenario.elements), round(_ORBITS * self.period_s / STEP_S)
        self.orbit_states = [orbit.at(scenario.start_utc_s + STEP_S * n) for n in range(steps)]
        self.sunlit = np.array([orbit_state.sunlit for orbit_state in self.orbit_states])
        self.radius_m = float(
            np.mean([math.hypot(*orbit_state.position_gcrs_m) for orbit_state in self.orbit_states])
        )
        self.field_t = float(
            np.mean([math.hypot(*orbit_state.field_gcrs_t) for orbit_state in self.orbit_states])
        )

    @cached_property
    def idle_sun_body(self) -> Array:
        """The Sun's direction at each moment, at the idle offset from nadir."""
        flight = self.profile.flight
        offset_deg = flight.idle_roll_deg, flight.idle_pitch_deg, flight.idle_yaw_deg
        offset = Offset(*map(math.radians, offset_deg))
        return np.array([rotate_back(offset.attitude(h), h.sun_gcrs) for h in self.orbit_states])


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
