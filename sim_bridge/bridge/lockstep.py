"""The simulator in lockstep with the flight code, in this process or over a broker."""

from bus.cycle import Core, CycleResult, Instant
from bus.in_process import InProcessTransport
from bus.lockstep import LockstepDriver
from bus.messages import Message, Tick, TickDone
from sim_bridge.bridge.ends import Devices, Ground, deliver

SHORTEST_SLEEP_S = 1e-3  # so that a core that never sleeps cannot stop time


def run_in_process(
    devices: Devices, ground: Ground, core: Core, transport: InProcessTransport
) -> int:
    """Run to the end, and return the number of cycles."""
    cycle, last = 0, False
    while not last:
        now, inbox, last = open_cycle(devices, ground)
        steady_s, time_s = now
        inbox = transport.carry(inbox)
        transport.announce(
            Tick(time_s=time_s, steady_s=steady_s, cycle=cycle, messages=len(inbox), last=last)
        )
        sent, sleep_s = core.step(now, inbox)
        sent = transport.carry(sent)
        transport.announce(
            TickDone(time_s=time_s, cycle=cycle, messages=len(sent), sleep_s=sleep_s)
        )
        _close_cycle(devices, ground, CycleResult(sent, sleep_s))
        cycle += 1
    return cycle


async def run_over_broker(devices: Devices, ground: Ground, driver: LockstepDriver) -> int:
    """Run to the end, and return the number of cycles."""
    cycle, last = 0, False
    while not last:
        now, inbox, last = open_cycle(devices, ground)
        _close_cycle(devices, ground, await driver.step(now, inbox, last=last))
        cycle += 1
    return cycle


def open_cycle(devices: Devices, ground: Ground) -> tuple[Instant, list[Message], bool]:
    now = Instant(devices.elapsed_s, devices.clock_s)
    return now, devices.reports() + ground.telecommands(now.clock_s), devices.finished


def _close_cycle(devices: Devices, ground: Ground, result: CycleResult) -> None:
    deliver(result.messages, devices, ground)
    if not devices.finished:
        devices.advance(min(max(result.sleep_s, SHORTEST_SLEEP_S), devices.next_report_in_s))
    ground.progress(devices.elapsed_s)
