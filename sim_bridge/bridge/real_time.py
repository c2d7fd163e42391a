"""The simulator on a broker in real time, or a multiple of it, as real devices would be."""

import math
import time

from bus.handshake import find_flight_service, is_greeting
from bus.link import Link
from bus.messages import ClockReport, Control
from sim_bridge.bridge.controls import Controls, Pacer
from sim_bridge.bridge.ends import Devices, Ground, deliver

_CLOCK_REPORT_PERIOD_S = 0.2
_SIMULATOR_REPORT_PERIOD_S = 0.5
_SHORTEST_WAIT_S = 1e-3  # leaves the connection time to work when the simulator is behind
_NOTABLE_LAG_S = 2.0


async def run_in_real_time(
    devices: Devices, ground: Ground, link: Link, speed: float, controls: Controls | None = None
) -> None:
    """Run to the end. The scenario's time starts when the flight service has been heard."""
    ground.notify(f"waiting for the flight service of {link.spacecraft} (`onboard run`)")
    heard = await find_flight_service(link, "real", math.inf)
    ground.notify("the flight service has answered; the scenario starts")
    pacer = Pacer(speed)
    clock_due_s = report_due_s = time.monotonic()
    has_lagged = False

    def lag_s() -> float:
        """How far the simulator is behind the wall clock, in simulated seconds."""
        return pacer.due_s() - devices.elapsed_s

    while True:
        deliver(heard, devices, ground)
        for message in heard:
            if controls and isinstance(message, Control):
                controls.obey(message, pacer)
                clock_due_s = report_due_s = -math.inf
        if time.monotonic() >= clock_due_s or any(is_greeting(m, "flight") for m in heard):
            link.send([ClockReport(time_s=devices.clock_s + lag_s(), rate=pacer.rate)])
            clock_due_s = time.monotonic() + _CLOCK_REPORT_PERIOD_S
        if controls and time.monotonic() >= report_due_s:
            link.send([controls.report(devices.clock_s, pacer)])
            report_due_s = time.monotonic() + _SIMULATOR_REPORT_PERIOD_S
        link.send(devices.reports() + ground.telecommands(devices.clock_s))
        ground.progress(devices.elapsed_s)
        if devices.finished:
            return
        if lag_s() > pacer.speed * _NOTABLE_LAG_S and not has_lagged:
            ground.notify(f"the simulator is not keeping up with a speed of {pacer.speed:g}")
            has_lagged = True
        report_in_s = (devices.next_report_in_s - lag_s()) / pacer.rate
        wait_s = min(report_in_s, clock_due_s - time.monotonic())
        heard = await link.receive(max(wait_s, _SHORTEST_WAIT_S))
        devices.advance(min(max(lag_s(), 0.0), devices.next_report_in_s))
