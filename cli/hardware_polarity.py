"""`onboard hardware --check --polarity`: the terminal, the table and the record."""

import argparse
import hashlib
import json
import os
import select
import shutil
import signal
import sys
import termios
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from typing import NamedTuple

from bus.text import printable
from cli.terminal import print_json
from config.errors import InputError
from config.hardware import Hardware
from hardware.host import Host
from hardware.polarity.findings import Finding
from hardware.polarity.guide import PolarityReport, check_polarity, devices_to_check
from hardware.polarity.session import EndedError

# Ctrl-Z is among them, as a suspended process would leave its drive running.
_ENDING_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP
_INTERRUPTED = 130


class PolarityRecord(NamedTuple):
    spacecraft: str
    hardware_file: str
    hardware_sha256: str
    started_utc: str
    passed: bool
    ended_early: str | None
    findings: list[dict[str, object]]
    dialogue: list[str]


class Terminal:
    """The engineer, at standard input. Questions go to standard error."""

    def __init__(self) -> None:
        if sys.stdin is None or not sys.stdin.isatty():
            raise InputError(
                "--polarity needs an engineer at a terminal, and standard input is not one; "
                "nothing was driven"
            )
        if not sys.stderr.isatty():
            raise InputError(
                "--polarity asks its questions on standard error, which is not a terminal; "
                "use --record to keep them"
            )
        self.signalled: str | None = None
        self._input = sys.stdin.fileno()

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """A signal only sets a flag, so that neither it nor a second one can cut a stop short."""

        def note(number: int, _: object) -> None:
            self.signalled = signal.Signals(number).name

        with ExitStack() as stack:
            for number in _ENDING_SIGNALS:
                stack.callback(signal.signal, number, signal.signal(number, note))
            yield

    def say(self, text: str) -> None:
        self._write(f"{text}\n")

    def prompt(self, question: str) -> None:
        with suppress(termios.error):  # A closed terminal shows in `typed`.
            termios.tcflush(self._input, termios.TCIFLUSH)
        self._write(f"{question}\n> ")

    def typed(self) -> str | None:
        if self.signalled:
            raise EndedError(f"interrupted by {self.signalled}")
        try:
            if not select.select([self._input], [], [], 0)[0]:
                return None
            line = os.read(self._input, 4096)
        except OSError:
            line = b""
        if not line.endswith(b"\n"):
            raise EndedError("the terminal's input ended")
        return line.decode(errors="replace").rstrip("\n")

    def _write(self, text: str) -> None:
        lines = (_wrapped(line, "") if len(line) > 2 else line for line in text.split("\n"))
        with suppress(OSError):  # Unbuffered, so that a closed terminal leaves nothing to flush.
            os.write(sys.stderr.fileno(), "\n".join(lines).encode(errors="replace"))


def execute(hardware: Hardware, args: argparse.Namespace) -> int:
    devices, terminal = devices_to_check(hardware, args.only), Terminal()
    digest = hashlib.sha256(args.file.read_bytes()).hexdigest()
    started_utc = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    with ExitStack() as stack:
        stack.enter_context(terminal.catching_signals())
        try:  # now, and not after half an hour's work
            file = args.record and stack.enter_context(args.record.open("x", encoding="utf-8"))
        except FileExistsError:
            raise InputError(
                f"--record: {args.record} exists; a record is never replaced"
            ) from None
        except OSError as error:
            raise InputError(f"--record: {args.record}: {error.strerror}") from None
        report = check_polarity(hardware, Host(), terminal, devices, args.timeout)
        rows = [row._asdict() for row in report.findings]
        record = PolarityRecord(
            spacecraft=hardware.profile.name,
            hardware_file=str(args.file.resolve()),
            hardware_sha256=digest,
            started_utc=started_utc,
            passed=report.passed,
            ended_early=report.ended_early,
            findings=rows,
            dialogue=report.dialogue,
        )
        try:
            if file:
                file.write(json.dumps(record._asdict(), indent=2) + "\n")
        finally:
            with suppress(OSError):  # The terminal may be gone.
                terminal.say("")
                print_json(rows) if args.json else print(table(report))
    return _INTERRUPTED if terminal.signalled else int(not report.passed)


def table(report: PolarityReport) -> str:
    rows = report.findings
    device_width = max(len(row.device) for row in rows)
    verdict_width = max(len(row.verdict) for row in rows)
    lines = [
        _wrapped(row.evidence, f"{row.device:{device_width}}  {row.verdict:{verdict_width}}  ")
        for row in rows
    ]
    changes: dict[str, list[Finding]] = {}
    for row in rows:
        if row.change:
            changes.setdefault(row.change, []).append(row)
    if changes:
        lines += ["", "To change, before you run the check again:"]
    for change, of_rows in changes.items():  # unwrapped, so that a setting can be copied
        lines.append(f"- {', '.join(row.device for row in of_rows)}: {change}")
    covered = [row for row in rows if row.ok is not None]
    count = f"{sum(bool(row.ok) for row in covered)} of {len(covered)} are right"
    early = (
        f" The check ended early: {printable(report.ended_early)}." if report.ended_early else ""
    )
    return "\n".join(
        [*lines, "", f"{'Passed' if report.passed else 'NOT PASSED'}: {count}.{early}"]
    )


def _wrapped(text: str, lead: str) -> str:
    width = max(min(shutil.get_terminal_size((100, 24)).columns, 120) - 1, len(lead) + 30)
    return textwrap.fill(
        printable(text),
        width,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )
