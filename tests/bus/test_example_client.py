"""examples/client, against a real broker and flight service."""

import ast
import subprocess
import sys
from pathlib import Path

from tests.support.brokers import guard_broker, mosquitto, needs_mosquitto
from tests.support.commands import Command
from tests.support.waiting import PATIENCE_S

CLIENT = Path(__file__).parents[2] / "examples" / "client" / "add_target.py"
# A clock that is behind the service's counter, yet fills a uint 64.
WITH_SLOW_CLOCK = (
    "import runpy, sys, time; time.time_ns = lambda: 10**18; "
    "runpy.run_path(sys.argv.pop(1), run_name='__main__')"
)


def add_palu(broker, *options, python=()):
    words = [CLIENT, "lapan-a3", "Palu", -0.895, 119.859, "--port", broker.port]
    words += ["--timeout", PATIENCE_S, *options]
    command = [sys.executable, *python, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=3 * PATIENCE_S)


def test_it_imports_only_paho_and_msgpack():
    nodes = list(ast.walk(ast.parse(CLIENT.read_text())))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names == {"paho", "msgpack"}


def test_it_adds_a_target_on_an_open_bus(broker):
    with Command("run", "--broker", broker) as flight:
        flight.wait_for("is connected")
        result = add_palu(broker)
    assert result.returncode == 0, result.stderr
    assert "0 targets waiting\naccepted: " in result.stdout


@needs_mosquitto
def test_it_logs_in_and_signs_above_the_services_counter(tmp_path):
    broker = guard_broker(tmp_path, client_certificates=True)
    ground = ("--credentials", tmp_path / "ground")
    with (
        mosquitto(tmp_path / "broker"),
        Command("run", "--broker", broker, "--credentials", tmp_path / "flight") as flight,
    ):
        flight.wait_for("must be signed")
        result = add_palu(broker, *ground, python=("-c", WITH_SLOW_CLOCK))
        assert result.returncode == 0, result.stderr
        assert "accepted: " in result.stdout

        (tmp_path / "ground" / "password").write_text("wrong\n")
        result = add_palu(broker, *ground)
        assert result.returncode == 1
        assert result.stderr.startswith("the broker refused the connection")
