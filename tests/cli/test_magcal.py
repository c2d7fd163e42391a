"""`onboard magcal`, on logs with known errors."""

import json
from pathlib import Path

import numpy as np
import pytest

from config.profile_reader import find_profile, load_profile
from tests.support.magnetometer_logs import BIAS_T, MATRIX, write_log

ORBIT = Path(__file__).parents[2] / "config/data/scenarios/lapan-a3.tle"


@pytest.mark.parametrize("unit_t", [1.0, 1e-4, 1e-6, 1e-7, 1e-9])
@pytest.mark.parametrize("bias_t", [BIAS_T, 30 * BIAS_T])
def test_the_unit_is_told_by_size_whatever_the_bias(onboard, tmp_path, unit_t, bias_t):
    log = write_log(tmp_path / "log.csv", ORBIT, "time,x,y,z", unit_t, bias_t=bias_t)
    exit_status, output, errors = onboard("magcal", log, "--orbit", ORBIT, "--json")
    result = json.loads(output)
    assert (exit_status, errors, result["unit_t"]) == (0, "", unit_t)
    assert result["bias_t"] == pytest.approx(bias_t, abs=5e-8)
    assert result["matrix"] == pytest.approx(MATRIX, abs=2e-3)
    assert result["residual_after_t"] < 1e-7 < 1e-6 < result["residual_before_t"]


def test_the_lines_can_be_pasted_into_a_profile(onboard, tmp_path):
    log = write_log(tmp_path / "<b>.csv", ORBIT, "time,x,y,z", 13e-9)
    output = onboard("magcal", log, "--orbit", ORBIT, "--unit", "13nT")[1]
    lines = output[output.index("# For the profile") : output.index("Plots:")]
    shipped = find_profile("lapan-a3").read_text()
    Path("new.toml").write_text(shipped.replace("[magnetometer]", f"[magnetometer]\n{lines}"))
    spec = load_profile("new.toml").magnetometer
    assert spec.offset_t == pytest.approx(BIAS_T, abs=5e-8)
    assert np.array(spec.matrix) == pytest.approx(MATRIX, abs=2e-3)
    page = Path("runs/magcal.html").read_text()
    assert page.count("h0") > 500
    assert "<b>" not in page


def test_old_elements_are_warned_of(onboard, tmp_path):
    log = write_log(tmp_path / "log.csv", ORBIT, age_days=40)
    assert "is 40 days from the nearest elements" in onboard("magcal", log, "--orbit", ORBIT)[2]


def test_a_wrong_unit_is_bad_input_and_a_short_log_is_no_result(onboard, tmp_path):
    log = write_log(tmp_path / "log.csv", ORBIT, unit_t=1e-6)
    exit_status, _, errors = onboard("magcal", log, "--orbit", ORBIT)
    assert (exit_status, "give their unit with --unit" in errors) == (2, True)
    log.write_text("\n".join(log.read_text().split("\n")[:9]))
    exit_status, output, errors = onboard("magcal", log, "--orbit", ORBIT, "--json")
    assert (exit_status, output, "needs 20 readings, and there are 8" in errors) == (1, "", True)
