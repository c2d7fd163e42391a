"""`onboard hardware --check --polarity` as a process at a terminal, with a wheel in real time."""

import io
import json
import os
import select
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from bus import messages as msg
from sim_bridge.emulators.nsp_wheel import NspWheelEmulator
from tests.hardware.test_command import hardware_file, nsp
from tests.support.waiting import PATIENCE_S, wait_until


class Desk:
    def __init__(self, folder, device):
        self.commands, self.screen, self.record = [], "", folder / "record.json"
        self._wheel = NspWheelEmulator(None, "wheel_1", 0x20, self._obey)
        self._turn_at(0.0)
        port = device("wheel", self._wheel.answer)
        self.file = hardware_file(folder, "diwata-2", wheel_1=nsp(port, timeout_s=5))

    def _obey(self, command):
        self.commands.append(command)
        self._turn_at(getattr(command, "speed_rad_s", 0.0))

    def _turn_at(self, speed):
        self._wheel.sense(
            {"wheel_1": msg.WheelSpeed(device="wheel_1", time_s=0, speed_rad_s=speed)}
        )

    @property
    def speeds(self):
        return [c.speed_rad_s for c in self.commands if isinstance(c, msg.WheelSetSpeed)]

    @contextmanager
    def running(self, *more, typed_ahead=""):
        self.keys, tty = os.openpty()
        os.write(self.keys, typed_ahead.encode())
        words = "hardware", self.file, "--check", "--polarity", "--record", self.record, *more
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "cli", *words, "--timeout", "100"],
            stdin=tty,
            stdout=subprocess.PIPE,
            stderr=tty,
            text=True,
        )
        os.close(tty)
        try:
            yield
        finally:
            self.process.kill()
            self.process.communicate()
            self.hang_up()

    def answer(self, question, text):
        while question not in " ".join(self.screen.split()) or not self.screen.endswith("> "):
            assert "Type yes" in question or "Type yes" not in self.screen, "answered ahead"
            assert select.select([self.keys], [], [], PATIENCE_S)[0], self.screen
            self.screen += os.read(self.keys, 4096).decode()
        self.screen = ""
        os.write(self.keys, text.encode())

    def hang_up(self):
        if self.keys is not None:
            os.close(self.keys)
        self.keys = None

    def finish(self):
        output, _ = self.process.communicate(timeout=PATIENCE_S)
        return self.process.returncode, output, json.loads(self.record.read_text())


@pytest.fixture
def desk(tmp_path, device):
    return Desk(tmp_path, device)


@pytest.mark.accept
@pytest.mark.parametrize(("sense", "status", "verdict"), [("a", 0, "right"), ("c", 1, "reversed")])
def test_a_whole_check(desk, sense, status, verdict):
    with desk.running():
        desk.answer("Type yes", "yes\n")
        desk.answer("Which wheel", "wheel_1\n")
        desk.answer("which way did", f"{sense}\n")
        desk.answer("Go on", "\n")
        exit_status, output, record = desk.finish()
    assert exit_status == status and record["passed"] == (not status)
    assert f"wheel_1 {verdict} the tachometer read +200 rpm" in " ".join(output.split())
    assert ("Set reversed = true" in output) == bool(status)


def test_a_yes_typed_ahead_or_cut_off_by_the_end_of_input_drives_nothing(desk):
    with desk.running("--json", typed_ahead="yes\nyes\n"):
        desk.answer("Type yes", "no\nr\nyes\n")
        desk.answer("Go on", "r\n")
        desk.answer("Type yes", "yes\x04")
        status, output, record = desk.finish()
    assert status == 1 and desk.commands == []
    assert record["findings"] == json.loads(output) and "input ended" in record["ended_early"]


@pytest.mark.parametrize(
    "way_out",
    [
        *("SIGTERM", "closed"),
        *(
            pytest.param(n, marks=pytest.mark.accept)
            for n in ("SIGINT", "SIGHUP", "SIGQUIT", "SIGTSTP")
        ),
    ],
)
def test_the_wheel_is_stopped_and_the_record_is_kept(desk, way_out):
    with desk.running():
        desk.answer("Type yes", "yes\n")
        wait_until(lambda: any(desk.speeds))
        if way_out == "closed":
            desk.hang_up()
        else:
            desk.process.send_signal(signal.Signals[way_out])
            wait_until(lambda: desk.speeds[-1] == 0)
            desk.process.send_signal(signal.Signals[way_out])  # It must not cut the stop short.
        _, output, record = desk.finish()
    assert desk.speeds[-1] == 0 and desk.commands[-1].torque_nm == 0
    assert record["ended_early"] and "> yes" in record["dialogue"] and "NOT PASSED" in output


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--check", "--polarity"], "standard input is not one; nothing was driven"),
        (["--polarity"], "--polarity needs --check"),
        (["--check", "--record", "a.json"], "--record needs --polarity"),
        (["--check", "--polarity", "--only", "gyros"], "has no such device"),
    ],
)
def test_bad_input(onboard, desk, monkeypatch, words, message):
    monkeypatch.setattr(sys, "stdin", io.StringIO("yes\n"))
    status, _, errors = onboard("hardware", desk.file, *words)
    assert status == 2 and message in errors and desk.commands == []


def test_an_earlier_record_is_kept(desk):
    desk.record.write_text('"earlier"')
    with desk.running():
        assert desk.finish() == (2, "", "earlier")
