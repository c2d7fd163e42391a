"""`onboard run | head -1`: the flight does not depend on anyone reading its output."""

import subprocess
import sys

from tests.support.brokers import running_broker
from tests.support.commands import run_here
from tests.support.waiting import wait_until


def test_the_service_flies_on_when_its_reader_has_gone(tmp_path):
    with running_broker() as address:
        arguments = ["run", "--broker", str(address), "--state", str(tmp_path)]
        service = subprocess.Popen(
            [sys.executable, "-P", "-m", "cli", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

        def obeys_and_has_noticed():
            assert run_here("send", "hold", "--broker", address).exit_status == 0
            return "output_failed" in (tmp_path / "events.jsonl").read_text()

        try:
            assert b"is connected" in service.stdout.readline()
            service.stdout.close()
            wait_until(obeys_and_has_noticed)
            assert run_here("send", "resume", "--broker", address).exit_status == 0
        finally:
            service.kill()
            service.wait()
