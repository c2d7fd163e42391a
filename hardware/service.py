"""Real devices on a broker, in real time."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from bus.address import Address
from bus.errors import BusError
from bus.handshake import greet
from bus.link import Link, open_link
from bus.messages import Hello
from config.hardware import Hardware
from hardware.host import Host
from hardware.manager import DeviceManager, RoundScheduler

_HEARS = ("actuator", "hello")


async def serve(hardware: Hardware, address: Address, notify: Callable[[str], None]) -> None:
    """Run until cancelled. The rounds go out whether or not a flight service listens."""
    manager = DeviceManager(hardware, Host(), notify)
    async with open_link(address, hardware.profile.name, _HEARS, notify) as link:
        notify(f"the devices of {link.spacecraft} are on {address}")
        try:
            await _run(manager, link)
        finally:
            if link.decoder.dropped:
                notify(link.decoder.losses())


async def _run(manager: DeviceManager, link: Link) -> None:
    loop, data_ready = asyncio.get_running_loop(), asyncio.Event()

    def wake() -> None:
        with suppress(RuntimeError):  # An adapter that hung may come back after the loop's end.
            loop.call_soon_threadsafe(data_ready.set)

    manager.on_data = wake
    with manager:
        rounds = RoundScheduler(manager)
        greet(link, "devices", "real")
        listener = asyncio.create_task(_listen(link, rounds, data_ready))
        listener.add_done_callback(lambda _: data_ready.set())
        try:
            while not listener.done():
                data_ready.clear()
                link.send(rounds.reports())
                with suppress(TimeoutError):
                    async with asyncio.timeout(rounds.next_report_in_s):
                        await data_ready.wait()
            listener.result()
        finally:
            listener.cancel()


async def _listen(link: Link, rounds: RoundScheduler, data_ready: asyncio.Event) -> None:
    while True:
        for message in await link.receive(None):
            match message:
                case Hello(device="flight", clock="lockstep"):
                    raise BusError(
                        f"the flight service of {link.spacecraft} on this broker runs with "
                        "--clock lockstep, and real devices need --clock real"
                    )
            rounds.receive(message)
        data_ready.set()
