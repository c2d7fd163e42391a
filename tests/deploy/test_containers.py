"""What the containers rely on, as far as it can be run without an engine."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

from onboard.service.watchdog import Watchdog
from tests.support.waiting import PATIENCE_S, wait_until

ROOT = Path(__file__).parents[2]
HEALTH_CHECK = [sys.executable, ROOT / "deploy" / "await_cycle.py"]


def test_every_package_enters_the_build():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    assert not [name for name in packages if f"!{name}" not in lines], "add it to .dockerignore"


def test_the_flight_service_is_healthy_only_while_it_completes_cycles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # A socket's path must be short.
    patient = {"NOTIFY_SOCKET": "watchdog", "WATCHDOG_USEC": f"{PATIENCE_S * 1e6:.0f}"}
    hasty = patient | {"WATCHDOG_USEC": "200000"}

    def exit_status(environment, tell):
        with subprocess.Popen(HEALTH_CHECK, env=os.environ | environment) as check:
            wait_until(lambda: tell(Watchdog(environment)) or check.poll() is not None)
        return check.returncode

    assert exit_status(patient, Watchdog.cycle_completed) == 0
    assert exit_status(hasty, Watchdog.ready) == 1


def test_each_volume_gets_its_own_secrets_and_keeps_them(tmp_path):
    for name in ("broker", "flight", "viewer"):
        (tmp_path / name).mkdir()

    def share():
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        command = ["sh", ROOT / "deploy" / "share_credentials.sh", tmp_path, "--no-tls"]
        subprocess.run(command, env=os.environ | {"PATH": path}, check=True, timeout=PATIENCE_S)
        return {str(p.relative_to(tmp_path)): p.read_text() for p in tmp_path.glob("*/[!.]*")}

    first = share()
    assert first.keys() == {
        *("broker/acl", "broker/mosquitto.conf", "broker/passwords"),
        *("flight/username", "flight/password", "flight/signing.key"),
        *("viewer/username", "viewer/password"),
    }
    assert first["flight/username"] == "flight\n"
    assert share() == first

    (tmp_path / "ground").mkdir()
    renewed = share()
    assert renewed["ground/signing.key"] == renewed["flight/signing.key"]
    assert renewed["flight/signing.key"] != first["flight/signing.key"]
