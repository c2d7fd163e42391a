"""Sends telecommands over a broker, and waits for their replies."""

import secrets
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from msgspec.structs import replace

from bus.address import Address
from bus.errors import BusError, LinkLostError
from bus.link import Link, open_link
from bus.messages import Reply, ServiceReport, Status, Telecommand
from ground.status import read_statuses

_RESEND_S = 2.0
_TRIES = 4


class TelecommandClient:
    """`status` is the spacecraft's last, if the broker has one."""

    def __init__(self, link: Link, status: Status | None) -> None:
        self._link = link
        self.spacecraft, self.status = link.spacecraft, status

    async def send(self, command: Telecommand) -> Reply:
        """Give the command a new id, and repeat it under that id until it is answered.

        Each repeat is signed with a new counter, so the id alone keeps it from being done twice.
        """
        command = replace(command, command_id=secrets.token_hex(6), time_s=time.time())
        for _ in range(_TRIES):
            self._link.send([command])
            deadline_s = time.monotonic() + _RESEND_S
            while (left_s := deadline_s - time.monotonic()) > 0:
                for message in await self._link.receive(left_s):
                    if isinstance(message, Reply) and message.command_id == command.command_id:
                        return message
        raise LinkLostError(
            f"{self._link.spacecraft} did not answer in {_TRIES * _RESEND_S:.0f} s; "
            "is `onboard run` running?"
        )


@asynccontextmanager
async def open_client(address: Address, spacecraft: str | None) -> AsyncIterator[TelecommandClient]:
    """With no id, the one spacecraft that has a status on the broker."""
    statuses = await read_statuses(address, spacecraft)
    if spacecraft is None:
        if not statuses:
            raise LinkLostError(f"{address} has no spacecraft; is `onboard run` running?")
        if len(statuses) > 1:
            raise BusError(f"choose one of {', '.join(statuses)} with --spacecraft")
        (spacecraft,) = statuses
    async with open_link(address, spacecraft, ("reply",)) as link:
        status, service = statuses.get(spacecraft, (None, None))
        if service is not None:
            _follow_counter(link, service)
        yield TelecommandClient(link, status)


def _follow_counter(link: Link, service: ServiceReport) -> None:
    """A spacecraft does not answer what it takes for forged, so say beforehand that it would."""
    has_its_key = link.signer is not None and link.signer.follow(service)
    if service.state == "running" and service.counter is not None and not has_its_key:
        remedy = "this is not its key" if link.signer else "give --signing-key-file"
        raise BusError(f"{link.spacecraft} takes only signed telecommands: {remedy}")
