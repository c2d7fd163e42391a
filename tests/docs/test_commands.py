"""The commands that the manual shows, run page by page in their order, as a reader would."""

import re
import shutil
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.brokers import free_port, mosquitto, needs_mosquitto, running_broker
from tests.support.commands import Command, run_here
from tests.support.magnetometer_logs import write_log
from tests.support.manual import PAGES, ROOT, commands
from tests.support.skies import write_picture
from tests.support.surface.declared import parsers

FIXTURES = ROOT / "tests" / "fixtures" / "format-1"
# These need devices, a Dask cluster, the containers, an OBC or a broker that is not the test's.
ELSEWHERE = re.compile(
    r"^hardware |--scheduler |~/ground|/etc/onboard|^(sim|commissioning) .*mqtts?://"
)
ON_A_BROKER = ("run", "bridge", "send", "status", "watch", "console")
FLIGHTS = ("demo", "sim", "campaign", "compare", "validate", "commissioning")
# A later option stands over an earlier one.
SHORTENED = {
    "campaign": ("--runs", 1, "--workers", 1),
    "compare": (
        "--runs",
        1,
        "--workers",
        1,
        "--hours",
        0.5,
        "--targets",
        "examples/compare/asia.csv",
    ),
    "sim examples/compare": ("--hours", 2),
}


def _kind(words):
    if ELSEWHERE.search(" ".join(words)):
        return "elsewhere"
    if words[0] in ON_A_BROKER:
        return "guarded" if "--credentials" in words else "broker"
    return "flight" if words[0] in FLIGHTS else "quick"


def _of_kind(page, *kinds):
    return [words for words in commands(page) if _kind(words) in kinds]


def _pages(kind):
    pages = [page for page in PAGES if _of_kind(page, kind)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def _succeed(words):
    line = " ".join(words)
    more = next((more for start, more in SHORTENED.items() if line.startswith(start)), ())
    exit_status, _, errors = run_here(*words, *more)
    assert exit_status == 0, f"onboard {line}: {errors}"


@pytest.fixture(scope="module")
def own_files(tmp_path_factory):
    """What the manual supposes that the reader has."""
    folder = tmp_path_factory.mktemp("reader")
    for name in ("profile.toml", "orbit.tle", "targets.csv"):
        shutil.copy(FIXTURES / name, folder)
    shutil.copy(FIXTURES / "scenario.toml", folder / "mission.toml")
    shutil.copytree(FIXTURES / "recordings", folder / "recordings")
    profile = (FIXTURES / "profile.toml").read_text("utf-8")
    (folder / "changed.toml").write_text(profile.replace("battery_wh = 150", "battery_wh = 160"))
    write_picture(folder / "sky.tiff", field_deg=12)
    write_log(folder / "log.csv", folder / "orbit.tle")
    run_here("sim", folder / "mission.toml", "--hours", 0.003, "--out", folder / "runs" / "mission")
    return folder


@pytest.fixture
def desk(own_files, tmp_path, monkeypatch):
    """The working directory: the reader's files, beside a clone's."""
    shutil.copytree(own_files, tmp_path, dirs_exist_ok=True)
    for name in ("config", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("BROWSER", "true")  # a program that does nothing


def test_every_command_parses_and_has_an_example():
    (_, parser), *others = parsers()
    shown = [words for page in PAGES for words in commands(page)]
    for words in shown:
        parser.parse_args(words)
    assert {words[0] for words in shown} == {name.split()[1] for name, _ in others}


def test_commands_are_found_however_they_are_set(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "onboard in a sentence\n\n    onboard a '+/#' \\\n        b  # c\n"
        "    onboard d && /opt/bin/onboard e > f\n```console\n$ onboard g\nonboard: h\n```\n"
    )
    assert commands(page) == [["a", "+/#", "b"], ["d"], ["e"], ["g"]]


@_pages("quick")
def test_the_quick_commands(page, desk):
    for words in _of_kind(page, "quick"):
        _succeed(words)


def test_the_example_that_reads_a_recording(desk, capsys):
    Path("runs/mission").rename("runs/demo")
    page = (ROOT / "docs" / "run-folder.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", page, flags=re.DOTALL)[1], {})
    assert "fixture/status/flight {'type': 'status'" in capsys.readouterr().out


@pytest.mark.accept
@_pages("flight")
def test_the_flights(page, desk):
    for words in _of_kind(page, "quick", "flight"):
        if "--console" in words:
            with Command(*words) as demo:
                demo.wait_for("#token=")
                assert demo.finish(signal.SIGINT) == 0
        else:
            _succeed(words)


def _session(lines, broker):
    """Services stay up until the page ends. A page that shows no spacecraft is given one."""
    if all(words[0] != "run" for words in lines):
        lines = [["run"], *lines]
    if all(words[0] != "bridge" for words in lines):
        lines = [lines[0], ["bridge"], *lines[1:]]
    more = {"bridge": ("--hours", 1), "console": ("--port", 0)}
    ready = {"run": "", "bridge": "gassas", "console": "#token=", "watch": "watching"}
    with ExitStack() as stack:
        services = []
        for words in lines:
            command = Command(*words, *more.get(words[0], ()), "--broker", broker)
            stack.enter_context(command)
            if words[0] in ready and "--count" not in words:
                command.wait_for(ready[words[0]])
                services.append(command)
            else:
                assert command.finish() == 0, f"{words}: {command.output}"
        for service in reversed(services):
            assert service.process.poll() is None, service.output
            assert service.finish(signal.SIGTERM) == 0, service.output


@pytest.mark.accept
@_pages("broker")
def test_the_commands_on_a_broker(page, desk):
    with running_broker() as broker:
        _session(_of_kind(page, "broker"), broker)


@pytest.mark.accept
@needs_mosquitto
@_pages("guarded")
def test_the_commands_on_a_guarded_broker(page, desk):
    port = free_port()
    (credentials,) = _of_kind(page, "quick")
    _succeed([*credentials, "--port", str(port)])
    with mosquitto(Path("keys/broker")):
        _session(_of_kind(page, "guarded"), f"mqtts://127.0.0.1:{port}")
