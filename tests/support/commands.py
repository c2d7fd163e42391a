"""The `onboard` command as a process of its own, as a user starts it, or in this one."""

import io
import signal
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple, Self

from cli.main import main
from tests.support.waiting import PATIENCE_S, wait_until


class Outcome(NamedTuple):
    exit_status: int
    output: str
    errors: str


def run_here(*args: object) -> Outcome:
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
            exit_status = main([str(arg) for arg in args])
    finally:
        signal.signal(signal.SIGTERM, handler)
    return Outcome(exit_status, output.getvalue(), errors.getvalue())


class Command:
    """Use with `with`, which kills the process if it is still there at the end."""

    def __init__(self, *args: object) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._output = Path(self._folder.name, "output")
        with self._output.open("w") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "cli", *map(str, args)],
                stdout=output,
                stderr=output,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        self._folder.cleanup()

    @property
    def output(self) -> str:
        """Standard output and standard error so far."""
        return self._output.read_text()

    def wait_for(self, text: str) -> None:
        wait_until(lambda: text in self.output or self.process.poll() is not None)
        assert text in self.output

    def finish(self, signal_number: int | None = None) -> int:
        if signal_number is not None:
            self.process.send_signal(signal_number)
        exit_status = self.process.wait(PATIENCE_S)
        assert "Traceback" not in self.output
        return exit_status
