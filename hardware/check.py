"""Which devices answer. It gives each power for a moment, and commands no actuator."""

import time
from typing import NamedTuple

from config.hardware import Hardware
from hardware.host import Host
from hardware.keeper import Keeper
from hardware.rig import Rig

_ROUND_S = 0.1
_LEAST_ROUNDS = 4  # It takes three for a failed part of a device to show.


class Finding(NamedTuple):
    device: str
    ok: bool
    detail: str


def check(hardware: Hardware, host: Host, timeout_s: float) -> list[Finding]:
    with Rig(hardware, host, lambda _: None) as rig:
        try:
            rig.power_only(hardware.profile.devices)
            deadline_s, rounds = time.monotonic() + timeout_s, 0
            while time.monotonic() < deadline_s:
                rig.begin_round(host.clock_s())
                time.sleep(_ROUND_S)
                rig.collect()
                rounds += 1
                if rounds >= _LEAST_ROUNDS and all(k.has_reported for k in rig.keepers):
                    break
            findings = [_finding(keeper, rig, timeout_s) for keeper in rig.keepers]
            for number, switch in enumerate(hardware.switches, 1):
                trouble = rig.switches.troubles.get(switch)
                detail = f"{switch}: {trouble}" if trouble else f"{switch} is set up"
                findings.append(Finding(f"switch #{number}", not trouble, detail))
        finally:
            # The switches alone: a keeper that is switched off would idle a turning wheel.
            rig.switches.power_only(rig.switches.at_start)
    return findings


def _finding(keeper: Keeper, rig: Rig, timeout_s: float) -> Finding:
    if keeper.devices.isdisjoint(rig.powered | {"power"}):
        return Finding(keeper.name, False, "its power switch has failed")
    if complaint := keeper.complaint:
        return Finding(keeper.name, False, complaint)
    if not keeper.has_reported:
        return Finding(keeper.name, False, f"no reading in {timeout_s:g} s")
    return Finding(keeper.name, True, keeper.identity or "")
