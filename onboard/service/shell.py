"""The flight service: the asyncio shell that connects the flight core to a broker and a clock."""

import asyncio
import gc
import math
import time
from collections.abc import Callable, Collection, Iterable
from typing import Protocol

from bus.address import Address
from bus.cycle import Clock, Core, CycleResult, Instant
from bus.handshake import ClockName
from bus.link import Link, open_link
from bus.lockstep import PEER_TIMEOUT_S, LockstepClock
from bus.messages import Event, Message, ServiceState
from bus.mqtt import lockstep_timeouts
from bus.real_time import RealTimeClock
from bus.topics import FLIGHT_HEARS
from onboard.service.counter_file import CounterFile, open_counter
from onboard.service.guard import Guard
from onboard.service.journal import Journal
from onboard.service.watchdog import Watchdog

_REPORT_CHANGES_S = 0.5
_REPORT_ANYWAY_S = 10.0  # replaces the will of an earlier service, which may come late


class StoppableCore(Core, Protocol):
    def shutdown(self, now: Instant) -> list[Message]: ...


async def serve(
    core: StoppableCore,
    spacecraft: str,
    address: Address,
    clock_name: ClockName,
    journal: Journal,
    notify: Callable[[str], None],
    *,
    devices: Collection[str] = (),
    counter: CounterFile | None = None,
    watchdog: Watchdog | None = None,
    supervised: bool = False,
) -> None:
    """Run cycles until cancelled, or until a lockstep run ends.

    Stopped in any other way than by the end of a run, it leaves the actuators safe. A lockstep
    service that is `supervised` never gives up waiting: the process that started it will end it.
    """
    real_time, key = clock_name == "real", address.credentials.signing_key
    watchdog, counter = watchdog or Watchdog({}), counter or open_counter(None)
    guard = Guard(spacecraft, key, counter, devices, notify, real_time=real_time)
    record = _recorder(journal, guard, notify)
    gc.freeze()  # or a full collection would stall a cycle on all that the start has loaded
    async with open_link(
        address,
        spacecraft,
        FLIGHT_HEARS,
        notify if real_time else None,
        gate=guard.gate,
        will=guard.report("lost"),
        apart=("telecommand",) if real_time else (),
        timeouts=None if real_time else lockstep_timeouts(supervised=supervised),
    ) as link:
        timeout_s = math.inf if supervised else PEER_TIMEOUT_S
        clock: Clock = (
            RealTimeClock(link, watchdog.period_s) if real_time else LockstepClock(link, timeout_s)
        )
        rule = "must be signed" if key else "need no signature, since no signing key was given"
        notify(f"the flight service of {spacecraft} is connected to {address}; telecommands {rule}")
        watchdog.ready()
        reporting = asyncio.create_task(_keep_reporting(link, guard, clock))
        end: ServiceState = "stopped"
        try:
            while (cycle := await clock.next_cycle()) is not None:
                now, inbox = cycle
                messages, sleep_s = core.step(now, guard.commit(inbox))
                messages = messages + guard.events(now)
                clock.finish_cycle(CycleResult(messages, sleep_s))
                record(messages)
                watchdog.cycle_completed()
        except BaseException as error:
            end = "failed" if isinstance(error, Exception) else "stopped"
            messages = core.shutdown(clock.now())
            link.send(messages)
            record(messages)
            raise
        finally:
            watchdog.stopping()
            reporting.cancel()
            link.send([guard.report(end)])  # A connection that is closed in order sends no will.


def _recorder(
    journal: Journal, guard: Guard, notify: Callable[[str], None]
) -> Callable[[Iterable[Message]], None]:
    """A full disk or a closed terminal is told once, and does not stop the flight."""
    has_failed = False

    def record(messages: Iterable[Message]) -> None:
        nonlocal has_failed
        for message in messages:
            try:
                if isinstance(message, Event):
                    journal.record(message)
            except Exception as error:
                if not has_failed:
                    why = getattr(error, "strerror", None) or error
                    notify(f"events cannot be written down: {why}")
                    guard.announce("output_failed", f"events cannot be written down: {why}")
                has_failed = True

    return record


async def _keep_reporting(link: Link, guard: Guard, clock: Clock) -> None:
    """Keep true what the broker retains, which it forgets when it restarts."""
    told: object = None
    told_at_s, times_connected = 0.0, link.connection.times_connected
    while True:
        if times_connected != link.connection.times_connected:
            told, times_connected = None, link.connection.times_connected
            if isinstance(clock, RealTimeClock):
                clock.repeat_status()
        report = guard.report("running")
        news = (report.refused, report.counter)
        if news != told or time.monotonic() >= told_at_s + _REPORT_ANYWAY_S:
            link.send([report])
            told, told_at_s = news, time.monotonic()
        await asyncio.sleep(_REPORT_CHANGES_S)
