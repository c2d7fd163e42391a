"""Autonomy against the operator."""

from pathlib import Path

import pytest

from config.scenario_reader import load_scenario
from ground.compare.flights import fly_contender
from ground.compare.summary import AUTONOMY, OPERATOR

pytestmark = pytest.mark.accept

EXAMPLE = Path(__file__).parents[2] / "examples/compare/lapan-a3.toml"


def test_autonomy_holds_nadir_five_times_better_with_no_command(show):
    scenario = load_scenario(EXAMPLE, hours=24)
    operator, autonomy = (fly_contender(scenario, each) for each in (OPERATOR, AUTONOMY))
    show(
        f"nadir error {autonomy.nadir_error_rms_deg:.3f} deg RMS; the operator's is "
        f"{operator.nadir_error_rms_deg:.3f}, with {operator.ground_commands} commands"
    )
    assert 0.4 <= operator.nadir_error_rms_deg <= 4
    assert autonomy.nadir_error_rms_deg <= operator.nadir_error_rms_deg / 5
    assert autonomy.ground_commands == 0 < operator.ground_commands
