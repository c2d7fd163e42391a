"""The flight service as a child process that cannot outlive this one."""

import asyncio
import subprocess
import sys
import tempfile
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from typing import Any, Self, TypeVar

import msgspec

from bus.address import Address
from bus.errors import LinkLostError
from config.profile import Profile
from onboard.service.resets import Outage

_POLL_S = 0.1
_LAST_WORDS_S = 1.0  # what the child sent as it ended may still be on its way

_Result = TypeVar("_Result")


class FlightProcess:
    def __init__(
        self, profile: Profile, address: Address, outages_s: Sequence[Outage] = ()
    ) -> None:
        self._outages_s = outages_s
        self._profile = profile
        self._address = address

    def __enter__(self) -> Self:
        self._errors = tempfile.TemporaryFile()
        # -P keeps a `config` or `bus` folder in the working directory from being imported.
        # In a session of its own, the child is not sent the terminal's Ctrl-C.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", "onboard.service.child", str(self._address)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=self._errors,
            start_new_session=True,
        )
        assert self._child.stdin is not None
        self._lifeline = self._child.stdin
        for line in (self._profile, self._address.credentials, self._outages_s):
            self._lifeline.write(msgspec.json.encode(line) + b"\n")
        self._lifeline.flush()
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()
        self._child.wait()
        self._errors.close()
        with suppress(BrokenPipeError):
            self._lifeline.close()

    async def supervise(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        """Await `work`, but raise `LinkLostError` as soon as the child has ended before it."""
        task = asyncio.create_task(work)
        try:
            while not task.done() and self._child.poll() is None:
                await asyncio.wait([task], timeout=_POLL_S)
            await asyncio.wait([task], timeout=_LAST_WORDS_S)
            if task.done():
                return task.result()
        finally:
            task.cancel()
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        cause = lines[-1] if lines else f"exit status {self._child.returncode}"
        raise LinkLostError(f"the flight service stopped before the end of the run: {cause}")
