"""The processes that the benchmarks start, and what they cost. Linux only."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
ONBOARD = Path(sys.executable).with_name("onboard")
LOOPBACK = "127.0.0.1"
PATIENCE_S = 120.0

Command = Sequence[str | Path]


class Cost(NamedTuple):
    """`cpu_s` is user and system time, with that of the children."""

    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str


def cost_of(command: Command) -> Cost:
    """Run a command to its end. Its peak memory is never reported as less than this process's."""
    with tempfile.TemporaryFile("w+") as output:
        started_s = time.perf_counter()
        with subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT) as process:
            _, status, usage = os.wait4(process.pid, 0)
            wall_s = time.perf_counter() - started_s
        output.seek(0)
        text = output.read()
    if status:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{text[-2000:]}")
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, text)


def peak_mb(process: subprocess.Popen[bytes]) -> float:
    """The greatest resident size that a running process has had."""
    (peak_kib,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    return int(peak_kib) * 1024 / 1e6


def cpu_s(process: subprocess.Popen[bytes]) -> float:
    """The user and system time of a running process's threads, to the nanosecond."""
    threads = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


@contextmanager
def running(
    command: Command, environment: Mapping[str, str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """A process that is stopped in order at the end. What it said is shown if the block fails."""
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(
            command,
            stdout=subprocess.DEVNULL,
            stderr=errors,
            cwd=ROOT,
            env={**os.environ, **(environment or {})},
        )
        try:
            yield process
        except Exception:
            errors.seek(0)
            sys.stderr.write(errors.read()[-2000:])
            raise
        finally:
            process.terminate()
            try:
                process.wait(PATIENCE_S)
            finally:
                process.kill()


@contextmanager
def mosquitto() -> Iterator[int]:
    """Start a broker on loopback, and give its port."""
    program = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
    if program is None:
        sys.exit("this benchmark needs Mosquitto")
    with socket.create_server((LOOPBACK, 0)) as holder:
        port: int = holder.getsockname()[1]
    with tempfile.NamedTemporaryFile("w") as settings:
        settings.write(f"listener {port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\n")
        settings.flush()
        with running([program, "-c", settings.name]) as process:
            while not _is_listening(port):
                if process.poll() is not None:
                    raise RuntimeError("Mosquitto did not start")
                time.sleep(0.02)
            yield port


def python_of(venv: str) -> Path:
    """The interpreter of a venv that the Makefile builds under build/."""
    python = ROOT / "build" / venv / "bin/python"
    if not python.exists():
        sys.exit(f"first run: make build/{venv}/.installed")
    return python


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0
