"""The simulator in lockstep with the flight code: in this process, over a broker, or paced."""

import time

from bus.cycle import Core, CycleResult, Instant
from bus.in_process import InProcessTransport
from bus.link import Link
from bus.lockstep import LockstepDriver, earliest_time_s
from bus.messages import Control, Message, Tick, TickDone
from sim_bridge.bridge.controls import Controls, Pacer
from sim_bridge.bridge.ends import Devices, Ground, deliver

_SHORTEST_SLEEP_S = 1e-3  # so that a core that never sleeps cannot stop time
# Of the host's time. A telecommand waits for a tick, so ticks go on in a pause.
_LONGEST_WAIT_S = 0.25


def run_in_process(
    devices: Devices, ground: Ground, core: Core, transport: InProcessTransport
) -> int:
    """Run to the end, and return the number of cycles."""
    cycle, last = 0, False
    while not last:
        now, inbox, last = _open_cycle(devices, ground)
        steady_s, time_s = now
        inbox = transport.carry(inbox)
        transport.announce(
            Tick(
                time_s=time_s,
                steady_s=steady_s,
                cycle=cycle,
                messages=len(inbox),
                last=last,
                earliest_time_s=earliest_time_s(inbox, time_s),
            )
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
        now, inbox, last = _open_cycle(devices, ground)
        _close_cycle(devices, ground, await driver.step(now, inbox, last=last))
        cycle += 1
    return cycle


def _open_cycle(devices: Devices, ground: Ground) -> tuple[Instant, list[Message], bool]:
    now = Instant(devices.elapsed_s, devices.clock_s)
    return now, devices.reports() + ground.telecommands(now.clock_s), devices.finished


def _close_cycle(devices: Devices, ground: Ground, result: CycleResult) -> None:
    deliver(result.messages, devices, ground)
    if not devices.finished:
        devices.advance(min(max(result.sleep_s, _SHORTEST_SLEEP_S), devices.next_report_in_s))
    ground.progress(devices.elapsed_s)


async def run_paced(
    devices: Devices,
    ground: Ground,
    driver: LockstepDriver,
    controls: Controls,
    control_link: Link,
    speed: float,
) -> None:
    """Run to the end, held back to a multiple of real time so that a person can follow and command.

    A slow or busy machine only slows it down, where in real time the delays would spoil the flight.
    `control_link` hears the kind `control`, apart from the driver's link.
    """
    pacer, report_due_s = Pacer(speed), 0.0
    while True:
        now, inbox, last = _open_cycle(devices, ground)
        messages, sleep_s = await driver.step(now, inbox, last=last)
        deliver(messages, devices, ground)
        if last:
            return
        pacer.forgive_lag(devices.elapsed_s, _LONGEST_WAIT_S)
        step_s = min(max(sleep_s, _SHORTEST_SLEEP_S), devices.next_report_in_s)
        wait_s = (devices.elapsed_s + step_s - pacer.due_s()) / pacer.rate
        heard = await control_link.receive(min(max(wait_s, 0.0), _LONGEST_WAIT_S))
        if heard or wait_s > _LONGEST_WAIT_S:
            step_s = min(step_s, max(pacer.due_s() - devices.elapsed_s, 0.0))
        if not pacer.paused:
            devices.advance(step_s)
        ground.progress(devices.elapsed_s)
        for message in heard:
            if isinstance(message, Control):
                controls.obey(message, pacer)
        if heard or time.monotonic() >= report_due_s:
            control_link.send([controls.report(devices.clock_s, pacer)])
            report_due_s = time.monotonic() + _LONGEST_WAIT_S
