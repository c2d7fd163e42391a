"""Both ends of a recorded exchange on Onboard's transport: link, codec, gate and lockstep."""

import time

from benchmarks.exchange import Exchange
from benchmarks.processes import LOOPBACK, PATIENCE_S
from bus.address import Address
from bus.codec import Decoder
from bus.cycle import CycleResult, Instant
from bus.handshake import find_flight_service
from bus.link import open_link
from bus.lockstep import LockstepClock, LockstepDriver
from bus.topics import DEVICES_HEAR, FLIGHT_HEARS


async def drive(port: int, exchange: Exchange) -> list[float]:
    """Be the devices, and return the time at the end of each cycle."""
    decode = Decoder(exchange.spacecraft).decode
    cycles = [list(map(decode, asked)) for asked, _ in exchange.cycles]
    async with open_link(Address(LOOPBACK, port), exchange.spacecraft, DEVICES_HEAR) as link:
        await find_flight_service(link, "lockstep", PATIENCE_S)
        driver, ends_s = LockstepDriver(link), []
        for *messages, tick in cycles:
            await driver.step(Instant(tick.steady_s, tick.time_s), messages, last=tick.last)
            ends_s.append(time.perf_counter())
    return ends_s


async def answer(port: int, exchange: Exchange) -> None:
    """Be the flight service."""
    decode = Decoder(exchange.spacecraft).decode
    cycles = [list(map(decode, answered)) for _, answered in exchange.cycles]
    async with open_link(Address(LOOPBACK, port), exchange.spacecraft, FLIGHT_HEARS) as link:
        clock = LockstepClock(link)
        for *messages, done in cycles:
            await clock.next_cycle()
            clock.finish_cycle(CycleResult(messages, done.sleep_s))
