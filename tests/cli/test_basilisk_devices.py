"""Choosing Basilisk's devices by a flag or in a scenario."""

import json

import pytest

from config.shipped import BENCH_SCENARIO
from tests.support.basilisk import needs_basilisk
from tests.support.commands import run_here

ORBIT = BENCH_SCENARIO.with_name("diwata-2.tle")


def fly(tmp_path, text, *flags):
    path = tmp_path / "scenario.toml"
    path.write_text(f"spacecraft = 'diwata-2'\norbit = '{ORBIT}'\nduration_h = 0.002\n{text}")
    return run_here("sim", path, "--out", tmp_path / "run", *flags)


@pytest.mark.parametrize(
    ("text", "flags", "flown"),
    [
        pytest.param("", ["--devices", "basilisk"], ("basilisk",) * 2, marks=needs_basilisk),
        pytest.param("devices = 'basilisk'", [], ("basilisk",) * 2, marks=needs_basilisk),
        pytest.param("", ["--engine", "basilisk"], ("basilisk", "direct"), marks=needs_basilisk),
        ("devices = 'basilisk'", ["--devices", "direct"], ("builtin", "direct")),
    ],
)
def test_the_summary_says_what_was_flown(tmp_path, text, flags, flown):
    assert fly(tmp_path, text, *flags).exit_status == 0
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert (summary["engine"], summary["devices"]) == flown


@pytest.mark.parametrize(
    ("text", "flags", "exit_status", "said"),
    [
        ("devices = 'basilisk'", ["--engine", "builtin"], 2, "need its engine"),
        ("[basilisk]\npanel_hz = 0", [], 2, "basilisk.panel_hz"),
        ("[basilisk]\npanel_hz = 2", [], 0, "[basilisk] has no effect"),
    ],
)
def test_what_cannot_act_is_named(tmp_path, text, flags, exit_status, said):
    outcome = fly(tmp_path, text, *flags)
    assert outcome.exit_status == exit_status
    assert said in outcome.errors
