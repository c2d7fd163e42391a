"""Some devices real and the rest simulated, as the devices of a run in real time."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from bus.messages import Housekeeping, Message
from config.hardware import Hardware
from hardware.host import Host
from hardware.manager import DeviceManager
from sim_bridge.bridge.ends import DeviceProxy, Devices

_LOOK_EVERY_S = 0.002


class _ScenarioHost(Host):
    """The scenario's clock. The simulator can only lag it, so its furthest reading is right."""

    def __init__(self) -> None:
        self._ahead_s = -math.inf

    def follow(self, clock_s: float) -> None:
        self._ahead_s = max(self._ahead_s, clock_s - time.monotonic())

    def clock_s(self) -> float:
        return time.monotonic() + self._ahead_s


class MixedDevices(DeviceProxy):
    """A real device reports in place of its simulated twin. Commands go to both."""

    def __init__(self, simulator: Devices, manager: DeviceManager, host: _ScenarioHost) -> None:
        super().__init__(simulator)
        self._manager = manager
        self._host = host
        self._closing: Housekeeping | None = None
        self._started = False

    @property
    def next_report_in_s(self) -> float:
        return min(self._simulator.next_report_in_s, _LOOK_EVERY_S if self._closing else math.inf)

    def receive(self, message: Message, /) -> None:
        self._host.follow(self.clock_s)
        self._simulator.receive(message)
        self._manager.receive(message)

    def advance(self, duration_s: float, /) -> None:
        self._simulator.advance(duration_s)

    def reports(self) -> list[Message]:
        self._host.follow(self.clock_s)
        messages: list[Message] = []
        simulated = self._simulator.reports()
        closing = next((m for m in simulated if isinstance(m, Housekeeping)), None)
        if self._closing and (closing or not self._manager.round_left_s):
            messages += [*self._manager.collect(), self._with_real_battery(self._closing)]
            self._closing = None
        if closing:
            self._begin_round(closing)
        real = self._manager.devices | {"power"}
        return messages + [m for m in simulated if m.device not in real] + self._manager.collect()

    def _begin_round(self, closing: Housekeeping) -> None:
        """The simulated power unit leads, also where a scenario starts with devices on."""
        if not self._started:
            self._started = True
            self._manager.power_only({*self._manager.powered, *closing.powered})
        self._closing = closing
        self._manager.begin_round(closing.time_s)

    def _with_real_battery(self, report: Housekeeping) -> Housekeeping:
        percent = self._manager.battery_percent
        return report if percent is None else replace(report, battery_percent=percent)


@contextmanager
def mixed_devices(
    hardware: Hardware, simulator: Devices, notify: Callable[[str], None]
) -> Iterator[MixedDevices]:
    host = _ScenarioHost()
    with DeviceManager(hardware, host, notify) as manager:
        yield MixedDevices(simulator, manager, host)
