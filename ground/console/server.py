"""Puts the console together: a feed from the broker, a link for commands, and the web server."""

import asyncio
import os
import secrets
import threading
import webbrowser
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

from aiohttp import web

from bus.address import Address
from bus.codec import Decoder, Packet
from bus.errors import BusError
from bus.link import open_link
from bus.mqtt import Connection
from bus.topics import spacecraft_filter
from config.errors import InputError
from ground.console.freshness import Freshness
from ground.console.guard import Guard
from ground.console.orders import Desk
from ground.console.routes import make_app
from ground.console.view import View
from ground.status import read_statuses

_FILTERS = (
    *("status/+", "service/+", "event/+", "simulator/+", "sensor/+"),
    *("actuator/camera", "actuator/power", "telecommand/+", "reply/+"),
)
_EVERY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_PARTING_S = 1.0


class Site(NamedTuple):
    """Port 0 is any free one. Without a `token`, one is made and printed."""

    listen: str = "127.0.0.1"
    port: int = 0
    hosts: tuple[str, ...] = ()
    token: str | None = None
    open_browser: bool = False


async def find_spacecraft(address: Address, notify: Callable[[str], None]) -> str:
    """The only one on the broker, as soon as there is any."""
    if not (statuses := await read_statuses(address, None)):
        notify(f"waiting for a spacecraft on {address} (`onboard run`)")
    while not statuses:
        statuses = await read_statuses(address, None)
    if len(statuses) > 1:
        raise BusError(f"choose one of {', '.join(statuses)} with --spacecraft")
    return next(iter(statuses))


def _feed(
    address: Address, view: View, notify: Callable[[str], None], failed: asyncio.Future[None]
) -> Connection:
    decoder, times_connected = Decoder(view.spacecraft), 1

    def deliver(packet: Packet) -> None:
        message = decoder.decode(packet)
        if message is not None and (message.retained or not packet.retain):
            view.hear(message, retained=packet.retain)

    def on_outage(text: str) -> None:
        nonlocal times_connected
        view.freshness.broker_online = connection.times_connected > times_connected
        times_connected = connection.times_connected
        notify(text)

    def fail(error: BaseException) -> None:
        if times_connected <= connection.times_connected and not failed.done():
            failed.set_exception(error)

    filters = [spacecraft_filter(view.spacecraft, rest) for rest in _FILTERS]
    connection = Connection(address, filters, deliver, fail, on_outage)
    return connection


@asynccontextmanager
async def open_console(
    address: Address, spacecraft: str, site: Site, notify: Callable[[str], None]
) -> AsyncIterator[asyncio.Future[None]]:
    """Serve meanwhile. The future never has a result, but has the error if the feed breaks."""
    view, token = View(spacecraft, Freshness()), site.token or secrets.token_urlsafe(24)
    guard = Guard(token, (site.listen, *site.hosts))
    failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(_feed(address, view, notify, failed))
        link = await stack.enter_async_context(
            open_link(address, spacecraft, ("reply",), lambda _: None)
        )
        app = make_app(view, Desk(link, view), guard)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=_PARTING_S)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        try:
            await web.TCPSite(runner, site.listen, site.port).start()
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else str(error)
            raise InputError(
                f"cannot listen on {site.listen}, port {site.port}: {cause}; see --port"
            ) from None
        host = _EVERY_ADDRESS.get(site.listen, site.listen)
        url = f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}/"
        notify(f"the console of {spacecraft} is at {url}{'' if site.token else f'#token={token}'}")
        if site.open_browser:
            link_once = f"{url}#ticket={guard.new_ticket()}"
            threading.Thread(target=webbrowser.open, args=[link_once], daemon=True).start()
        yield failed


async def serve(
    address: Address, spacecraft: str | None, site: Site, notify: Callable[[str], None]
) -> None:
    """Until cancelled."""
    spacecraft = spacecraft or await find_spacecraft(address, notify)
    async with open_console(address, spacecraft, site, notify) as failed:
        await failed
