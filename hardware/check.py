"""Which devices answer. It gives each power for a moment, and commands no actuator."""

import time
from typing import NamedTuple

from config.hardware import Hardware
from hardware.host import Host
from hardware.manager import DeviceManager
from hardware.supervisor import AdapterSupervisor

_ROUND_S = 0.1
_LEAST_ROUNDS = 4  # It takes three for a failed part of a device to show.


class DeviceCheck(NamedTuple):
    device: str
    ok: bool
    detail: str


def check(hardware: Hardware, host: Host, timeout_s: float) -> list[DeviceCheck]:
    with DeviceManager(hardware, host, lambda _: None) as manager:
        try:
            manager.power_only(hardware.profile.devices)
            deadline_s, rounds = time.monotonic() + timeout_s, 0
            while time.monotonic() < deadline_s:
                manager.begin_round(host.clock_s())
                time.sleep(_ROUND_S)
                manager.collect()
                rounds += 1
                if rounds >= _LEAST_ROUNDS and all(s.has_reported for s in manager.supervisors):
                    break
            results = [check_device(each, manager, timeout_s) for each in manager.supervisors]
            for number, switch in enumerate(hardware.switches, 1):
                error = manager.switches.errors.get(switch)
                detail = f"{switch}: {error}" if error else f"{switch} is set up"
                results.append(DeviceCheck(f"switch #{number}", not error, detail))
        finally:
            # The switches alone: a supervisor that is switched off would idle a turning wheel.
            manager.switches.power_only(manager.switches.at_start)
    return results


def check_device(
    supervisor: AdapterSupervisor, manager: DeviceManager, timeout_s: float
) -> DeviceCheck:
    if supervisor.devices.isdisjoint(manager.powered | {"power"}):
        return DeviceCheck(supervisor.name, False, "its power switch has failed")
    if fault := supervisor.fault:
        return DeviceCheck(supervisor.name, False, fault)
    if not supervisor.has_reported:
        return DeviceCheck(supervisor.name, False, f"no reading in {timeout_s:g} s")
    return DeviceCheck(supervisor.name, True, supervisor.identity or "")
