"""The flight service: the asyncio shell that connects the flight core to a broker and a clock."""

from collections.abc import Callable
from typing import Protocol

from bus.address import Address
from bus.clock import Clock
from bus.cycle import Core, Instant
from bus.handshake import ClockName
from bus.link import open_link
from bus.lockstep import LockstepClock
from bus.messages import Event, Message
from bus.real_time import RealTimeClock
from bus.topics import FLIGHT_HEARS
from onboard.journal import Journal


class StoppableCore(Core, Protocol):
    def shutdown(self, now: Instant) -> list[Message]: ...


async def serve(
    core: StoppableCore,
    spacecraft: str,
    address: Address,
    clock_name: ClockName,
    journal: Journal,
    notify: Callable[[str], None],
) -> None:
    """Run cycles until cancelled, or until a lockstep run ends.

    Stopped in any other way than by the end of a run, it leaves the actuators safe.
    """
    real_time = clock_name == "real"
    async with open_link(address, spacecraft, FLIGHT_HEARS, notify if real_time else None) as link:
        clock: Clock = RealTimeClock(link) if real_time else LockstepClock(link)
        notify(f"the flight service of {spacecraft} is connected to {address}")
        next_notice_at = 1
        try:
            while (cycle := await clock.next_cycle()) is not None:
                result = core.step(*cycle)
                clock.finish_cycle(result)
                for message in result.messages:
                    if isinstance(message, Event):
                        journal.record(message)
                if link.decoder.dropped >= next_notice_at:
                    notify(link.decoder.losses())
                    next_notice_at = 10 * link.decoder.dropped
        except BaseException:
            link.send(core.shutdown(clock.now()))
            raise
