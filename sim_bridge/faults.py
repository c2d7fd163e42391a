"""Which of a scenario's faults affect each device, and when that changes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from config.scenario import Fault
from sim_bridge.kernel.records import SAME_INSTANT_S

_NOISY_FACTOR = 10.0


class FaultState(NamedTuple):
    """The sum of the faults on one device. `offset` is in the unit of the device's message."""

    silent: bool = False
    stuck: bool = False
    offset: float = 0.0
    noise_factor: float = 1.0


def computer_outages_s(faults: Sequence[Fault]) -> list[tuple[float, float]]:
    """When each reset stops the flight service, and when it runs again."""
    resets = (fault for fault in faults if fault.kind == "reset")
    return [(f.at_h * 3600, (f.at_h + (f.duration_h or 0.0)) * 3600) for f in resets]


class FaultSchedule:
    def __init__(self, faults: Sequence[Fault]) -> None:
        self._spans: list[tuple[Fault, float, float]] = []
        for fault in faults:
            self.add(fault)

    def add(self, fault: Fault) -> None:
        end_s = (fault.at_h + (fault.duration_h or math.inf)) * 3600
        self._spans.append((fault, fault.at_h * 3600, end_s))

    def in_force(self, elapsed_s: float) -> list[Fault]:
        now_s = elapsed_s + SAME_INSTANT_S
        return [fault for fault, start_s, end_s in self._spans if start_s <= now_s < end_s]

    def begun(self, elapsed_s: float) -> list[Fault]:
        return [fault for fault, start_s, _ in self._spans if start_s <= elapsed_s + SAME_INSTANT_S]

    def next_change_s(self, elapsed_s: float) -> float:
        edges_s = (edge_s for _, *span in self._spans for edge_s in span)
        return min((s for s in edges_s if s > elapsed_s + SAME_INSTANT_S), default=math.inf)

    def fault_state(self, device: str, elapsed_s: float) -> FaultState:
        active = [fault for fault in self.in_force(elapsed_s) if fault.device == device]
        kinds = {fault.kind for fault in active}
        return FaultState(
            silent="silent" in kinds,
            stuck="stuck" in kinds,
            offset=math.fsum(fault.size or 0.0 for fault in active if fault.kind == "bias"),
            noise_factor=_NOISY_FACTOR if "noisy" in kinds else 1.0,
        )
