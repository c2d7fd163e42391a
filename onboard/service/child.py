"""The flight service in lockstep, as the child process of a run: `python -m` this, with a URL.

The profile, the credentials and the scenario's resets come as a line of JSON each on standard
input, where no other user can see them. The parent keeps that pipe open, so its end shows that the
parent has gone, however it died. A byte on standard output is the heartbeat, which shows the parent
that this process is neither stopped nor busy.
"""

import asyncio
import os
import sys
import threading
from collections.abc import Awaitable
from contextlib import suppress

import msgspec

from bus.address import parse_address
from bus.credentials import Credentials
from bus.errors import BusError
from config.profile import Profile
from onboard.service.journal import Journal
from onboard.service.resets import Outage, ResettingCore
from onboard.service.shell import serve
from onboard.service.signals import run_until_signalled

_HEARTBEAT_S = 0.25


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


async def _beat() -> None:
    os.set_blocking(sys.stdout.fileno(), False)
    while True:
        with suppress(BlockingIOError):  # The parent has not read for hours.
            os.write(sys.stdout.fileno(), b".")
        await asyncio.sleep(_HEARTBEAT_S)


async def _serve_and_stay(service: Awaitable[None]) -> None:
    """Stay after the last cycle, so that the parent can take any exit for a failure."""
    heartbeat = asyncio.create_task(_beat())
    await service
    await heartbeat


def _main(url: str) -> None:
    profile = msgspec.json.decode(sys.stdin.buffer.readline(), type=Profile)
    credentials = msgspec.json.decode(sys.stdin.buffer.readline(), type=Credentials)
    outages_s = msgspec.json.decode(sys.stdin.buffer.readline(), type=list[Outage])
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    core = ResettingCore(profile, outages_s)
    address = parse_address(url)._replace(credentials=credentials)
    service = serve(
        core, profile.name, address, "lockstep", Journal(), lambda _: None, supervised=True
    )
    try:
        run_until_signalled(_serve_and_stay(service))
    except BusError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main(sys.argv[1])
