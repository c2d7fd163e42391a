import os
import select
import shutil
import threading
import tomllib
from pathlib import Path

import pytest

from sim_bridge.emulators.cable import Cable
from tests.cli.conftest import onboard  # noqa: F401

PLUGIN = Path(__file__).parents[2] / "examples" / "hardware" / "plugin"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Install entry points, with the example's module, for this process and its children."""
    site = tmp_path / "site"
    (info := site / "example-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: example\nVersion: 1.0\n")
    shutil.copy(PLUGIN / "text_horizon.py", site)
    [(group, points)] = tomllib.loads((PLUGIN / "pyproject.toml").read_text())["project"][
        "entry-points"
    ].items()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)

    def write(**more):
        lines = (f"{name} = {value}\n" for name, value in (points | more).items())
        (info / "entry_points.txt").write_text(f"[{group}]\n{''.join(lines)}")

    return write


@pytest.fixture
def device(tmp_path):
    """Make a pty whose far end answers, in real time, with what a function makes of the bytes."""
    stop, served = threading.Event(), []

    def serve(cable, answer):
        while not stop.is_set():
            if select.select([cable.descriptor], [], [], 0.02)[0]:
                cable.send(answer(cable.receive()))

    def make(name, answer):
        cable = Cable(tmp_path / name, 1)
        served.append((cable, threading.Thread(target=serve, args=[cable, answer])))
        served[-1][1].start()
        return str(cable.path)

    yield make
    stop.set()
    for cable, thread in served:
        thread.join()
        cable.unplug()
