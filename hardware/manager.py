"""A hardware file's adapters, each on a thread of its own, and the rounds in which they report."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from typing import Self

from bus.messages import Actuator, Housekeeping, Message, PowerCommand, Sensor
from config.hardware import Hardware
from hardware.catalogue import make_adapters
from hardware.host import ROUNDING_S, Host
from hardware.supervisor import AdapterSupervisor
from hardware.switches import Switches

READ_TIMEOUT_S = 0.1  # A round waits this long for a device, and only if that was enough last time.
_LONGEST_WAIT_S = 0.5  # The spacecraft's clock may be set while a time tag is waited for.
_SHUTDOWN_TIMEOUT_S = 3.0
_FIRST_PERIOD_S = 1.0


class DeviceManager:
    """Use with `with`. Without `threaded` the work is done in the caller's own time.

    `on_data` is called, from any thread, when there may be something to `collect`.
    """

    def __init__(
        self,
        hardware: Hardware,
        host: Host,
        notify: Callable[[str], None],
        *,
        threaded: bool = True,
    ) -> None:
        self.host = host
        self.on_data: Callable[[], object] = lambda: None
        self.powered: frozenset[str] = frozenset()
        self.battery_percent: float | None = None
        self._notify = notify
        self._readings: deque[Sensor] = deque()
        self._notes: deque[str] = deque()
        self.switches = Switches(hardware, host, self._notes.append)
        self.supervisors = [
            AdapterSupervisor(adapter, host, self._readings.append, self._notes.append)
            for adapter in make_adapters(hardware, host)
        ]
        self._by_device = {device: each for each in self.supervisors for device in each.devices}
        self.devices = frozenset(self._by_device)
        self._wake_events = {each: threading.Event() for each in self.supervisors if threaded}
        self._threads = [
            threading.Thread(target=self._supervise, args=[each], name=each.name, daemon=True)
            for each in self._wake_events
        ]
        self._stopping = False
        self._awaited: list[AdapterSupervisor] = []
        self._round_ends_s = -math.inf

    def __enter__(self) -> Self:
        self.power_only(self.switches.at_start, first=True)
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        for supervisor in self.supervisors:
            if supervisor in self._wake_events:
                self._wake_events[supervisor].set()
            else:
                supervisor.stop()
        deadline_s = time.monotonic() + _SHUTDOWN_TIMEOUT_S
        for thread in self._threads:
            thread.join(max(deadline_s - time.monotonic(), 0))
            if thread.is_alive():
                self._notify(f"{thread.name}: the adapter hangs, and was not brought to rest")
        self.switches.close()

    def receive(self, message: Message) -> None:
        if isinstance(message, PowerCommand):
            if message.device == "power":
                self.power_only(message.powered)
        elif isinstance(message, Actuator) and (supervisor := self._by_device.get(message.device)):
            supervisor.command(message)
            self._wake(supervisor)

    def power_only(self, devices: Collection[str], *, first: bool = False) -> None:
        before, self.powered = self.powered, self.switches.power_only(devices)
        for supervisor in self.supervisors:
            if first or supervisor.devices & (before ^ self.powered):
                supervisor.power(self.powered | {"power"})
                self._wake(supervisor)

    def begin_round(self, time_s: float) -> None:
        """Ask every device that is on, unless it is still busy with an earlier round."""
        on = self.powered | {"power"}
        asked = [s for s in self.supervisors if not (s.reading or s.devices.isdisjoint(on))]
        self._awaited = [s for s in asked if s.identity is not None]
        self._awaited = [s for s in self._awaited if s.last_read_took_s < READ_TIMEOUT_S]
        self._round_ends_s = self.host.steady_s() + READ_TIMEOUT_S
        for supervisor in asked:
            supervisor.ask(time_s)
            self._wake(supervisor)

    @property
    def round_left_s(self) -> float:
        """How much longer the round may wait. Zero says that it is over."""
        if not any(supervisor.reading for supervisor in self._awaited):
            return 0.0
        return max(self._round_ends_s - self.host.steady_s(), 0.0)

    @property
    def has_readings(self) -> bool:
        return bool(self._readings)

    def collect(self) -> list[Message]:
        """The readings that have come in. What has gone wrong is told from this thread."""
        while self._notes:
            self._notify(self._notes.popleft())
        readings: list[Message] = []
        while self._readings:
            if isinstance(reading := self._readings.popleft(), Housekeeping):
                self.battery_percent = reading.battery_percent
            else:
                readings.append(reading)
        return readings

    def _wake(self, supervisor: AdapterSupervisor) -> None:
        if supervisor in self._wake_events:
            self._wake_events[supervisor].set()
        else:
            supervisor.work()

    def _supervise(self, supervisor: AdapterSupervisor) -> None:
        wake_event = self._wake_events[supervisor]
        while not self._stopping:
            wait_s = max(min(supervisor.due_in_s, supervisor.poll_s, _LONGEST_WAIT_S), 0)
            if woken := wake_event.wait(wait_s):
                wake_event.clear()
            supervisor.work()
            if woken or self._readings or self._notes:
                self.on_data()
        supervisor.stop()


class RoundScheduler:
    """The power unit's part on the bus: it times the rounds, and closes each with Housekeeping.

    No round is closed before the gauge has been read. If that fails, its last value stands.
    """

    def __init__(self, manager: DeviceManager) -> None:
        self._manager = manager
        self._period_s = _FIRST_PERIOD_S
        self._next_round_s = manager.host.steady_s()
        self._began_clock_s: float | None = None

    @property
    def next_report_in_s(self) -> float:
        if self._began_clock_s is not None:
            return self._manager.round_left_s
        return max(self._next_round_s - self._manager.host.steady_s(), 0.0)

    def receive(self, message: Message) -> None:
        if isinstance(message, PowerCommand) and message.device == "power":
            self._period_s = float(message.report_period_s)
            self._next_round_s = self._manager.host.steady_s() + self._period_s
        self._manager.receive(message)

    def reports(self) -> list[Message]:
        manager, now_s = self._manager, self._manager.host.steady_s()
        if self._began_clock_s is None and now_s >= self._next_round_s - ROUNDING_S:
            self._next_round_s += self._period_s
            if self._next_round_s <= now_s + ROUNDING_S:  # Missed rounds are not made up.
                self._next_round_s = now_s + self._period_s
            self._began_clock_s = manager.host.clock_s()
            manager.begin_round(self._began_clock_s)
        over = not manager.round_left_s  # before collecting, or a last reading could slip between
        messages = manager.collect()
        if over and (time_s := self._began_clock_s) is not None:
            self._began_clock_s = None
            if manager.battery_percent is not None:
                housekeeping = Housekeeping(
                    time_s=time_s,
                    battery_percent=manager.battery_percent,
                    powered=tuple(sorted(manager.powered)),
                    report_period_s=self._period_s,
                    stored_pictures=0,  # No adapter can see into the camera's store.
                )
                messages.append(housekeeping)
        return messages
