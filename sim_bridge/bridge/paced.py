"""Lockstep, held back to a multiple of real time so that a person can follow and command.

A slow or busy machine only slows it down, where in real time the delays would spoil the flight.
"""

import time

from bus.link import Link
from bus.lockstep import LockstepDriver
from bus.messages import Control
from sim_bridge.bridge.controls import Controls, Pacer
from sim_bridge.bridge.ends import Devices, Ground, deliver
from sim_bridge.bridge.lockstep import SHORTEST_SLEEP_S, open_cycle

# Of the host's time. A telecommand waits for a tick, so ticks go on in a pause.
_LONGEST_WAIT_S = 0.25


async def run_paced(
    devices: Devices,
    ground: Ground,
    driver: LockstepDriver,
    controls: Controls,
    control_link: Link,
    speed: float,
) -> None:
    """Run to the end. `control_link` hears the kind `control`, apart from the driver's link."""
    pacer, report_due_s = Pacer(speed), 0.0
    while True:
        now, inbox, last = open_cycle(devices, ground)
        messages, sleep_s = await driver.step(now, inbox, last=last)
        deliver(messages, devices, ground)
        if last:
            return
        pacer.forgive_lag(devices.elapsed_s, _LONGEST_WAIT_S)
        step_s = min(max(sleep_s, SHORTEST_SLEEP_S), devices.next_report_in_s)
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
