"""What a reader leaves out or assumes reaches the user."""

import json

import pytest

from tests.config.test_state_vectors import opm


@pytest.mark.parametrize("command", ["passes", "access", "plan"])
def test_notices_go_to_standard_error(command, onboard, tmp_path):
    (tmp_path / "launch.opm").write_text(opm())
    (tmp_path / "peaks.csv").write_text("name,lat,lon,climbed\nDenali,63.07,-151.01,1913\n")
    files = "--orbit", "launch.opm", "--targets", "peaks.csv"
    status, output, errors = onboard(
        command, "--spacecraft", "lapan-a3", *files, "--hours", 2, "--json"
    )
    assert status == 0
    json.loads(output)
    assert "warning: launch.opm: SGP4 elements are fitted" in errors
    assert "warning: peaks.csv: these fields are ignored: 'climbed'" in errors
