"""The flight service as a child process that cannot outlive this one."""

import asyncio
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import msgspec

from bus.address import Address
from bus.errors import LinkLostError
from config.errors import unheard
from config.profile import Profile
from onboard.service.resets import Outage

_POLL_S = 0.1
_QUIET_POLLS = 10  # with no heartbeat, after which the child is taken to be stopped or busy
_NOTABLE_POLLS = 300

_Result = TypeVar("_Result")


@dataclass
class FlightProcess:
    profile: Profile
    address: Address
    outages_s: Sequence[Outage] = ()
    notify: Callable[[str], None] = unheard
    _polls_since_heartbeat: int = _QUIET_POLLS

    def __enter__(self) -> Self:
        self._errors = tempfile.TemporaryFile()
        # -P keeps a `config` or `bus` folder in the working directory from being imported.
        # In a session of its own, the child is not sent the terminal's Ctrl-C.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "onboard.service.child", str(self.address)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )
        assert self._child.stdin is not None and self._child.stdout is not None
        self._lifeline, self._heartbeats = self._child.stdin, self._child.stdout
        os.set_blocking(self._heartbeats.fileno(), False)
        for line in (self.profile, self.address.credentials, self.outages_s):
            self._lifeline.write(msgspec.json.encode(line) + b"\n")
        self._lifeline.flush()
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()
        self._child.wait()
        self._errors.close()
        self._heartbeats.close()
        with suppress(BrokenPipeError):
            self._lifeline.close()

    def is_responsive(self) -> bool:
        """Whether the child could answer now. Only then does its silence on the bus mean a loss."""
        return self._polls_since_heartbeat < _QUIET_POLLS

    async def supervise(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        """Await `work`, but raise `LinkLostError` as soon as the child has ended before it."""
        task = asyncio.create_task(work)
        try:
            while not task.done() and self._child.poll() is None:
                await asyncio.wait([task], timeout=_POLL_S)
                self._check_heartbeat()
            if task.done():
                return task.result()
        finally:
            task.cancel()
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        cause = lines[-1] if lines else f"exit status {self._child.returncode}"
        raise LinkLostError(f"the flight service stopped before the end of the run: {cause}")

    def _check_heartbeat(self) -> None:
        self._polls_since_heartbeat += 1
        with suppress(BlockingIOError):
            os.read(self._heartbeats.fileno(), 1 << 16)
            self._polls_since_heartbeat = 0
        if self._polls_since_heartbeat == _NOTABLE_POLLS:
            self.notify(
                f"the flight service (process {self._child.pid}) is stopped or busy; "
                "the run waits for it"
            )
