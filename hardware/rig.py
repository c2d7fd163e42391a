"""All the adapters of a hardware file, each at work on a thread of its own."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Collection
from typing import Self

from bus.messages import Actuator, Housekeeping, Message, PowerCommand, Sensor
from config.hardware import Hardware
from hardware.catalogue import make_adapters
from hardware.host import Host
from hardware.keeper import Keeper
from hardware.switches import Switches

PATIENCE_S = 0.1  # A round waits this long for a device, and only if that was enough last time.
_LONGEST_NAP_S = 0.5  # The spacecraft's clock may be set while a time tag is waited for.
_PARTING_S = 3.0


class Rig:
    """Use with `with`. Without `threaded` the work is done in the caller's own time.

    `on_news` is called, from any thread, when there may be something to `collect`.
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
        self.on_news: Callable[[], object] = lambda: None
        self.powered: frozenset[str] = frozenset()
        self.battery_percent: float | None = None
        self._notify = notify
        self._readings: deque[Sensor] = deque()
        self._notes: deque[str] = deque()
        self.switches = Switches(hardware, host, self._notes.append)
        self.keepers = [
            Keeper(adapter, host, self._readings.append, self._notes.append)
            for adapter in make_adapters(hardware, host)
        ]
        self._by_device = {device: keeper for keeper in self.keepers for device in keeper.devices}
        self.devices = frozenset(self._by_device)
        self._alarms = {keeper: threading.Event() for keeper in self.keepers if threaded}
        self._threads = [
            threading.Thread(target=self._keep, args=[keeper], name=keeper.name, daemon=True)
            for keeper in self._alarms
        ]
        self._stopping = False
        self._awaited: list[Keeper] = []
        self._round_ends_s = -math.inf

    def __enter__(self) -> Self:
        self.power_only(self.switches.at_start, first=True)
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        for keeper in self.keepers:
            if keeper in self._alarms:
                self._alarms[keeper].set()
            else:
                keeper.stop()
        deadline_s = time.monotonic() + _PARTING_S
        for thread in self._threads:
            thread.join(max(deadline_s - time.monotonic(), 0))
            if thread.is_alive():
                self._notify(f"{thread.name}: the adapter hangs, and was not brought to rest")
        self.switches.close()

    def receive(self, message: Message) -> None:
        if isinstance(message, PowerCommand):
            if message.device == "power":
                self.power_only(message.powered)
        elif isinstance(message, Actuator) and (keeper := self._by_device.get(message.device)):
            keeper.command(message)
            self._wake(keeper)

    def power_only(self, devices: Collection[str], *, first: bool = False) -> None:
        before, self.powered = self.powered, self.switches.power_only(devices)
        for keeper in self.keepers:
            if first or keeper.devices & (before ^ self.powered):
                keeper.power(self.powered | {"power"})
                self._wake(keeper)

    def begin_round(self, time_s: float) -> None:
        """Ask every device that is on, unless it is still busy with an earlier round."""
        on = self.powered | {"power"}
        asked = [k for k in self.keepers if not (k.reading or k.devices.isdisjoint(on))]
        self._awaited = [k for k in asked if k.identity is not None]
        self._awaited = [k for k in self._awaited if k.last_read_took_s < PATIENCE_S]
        self._round_ends_s = self.host.steady_s() + PATIENCE_S
        for keeper in asked:
            keeper.ask(time_s)
            self._wake(keeper)

    @property
    def round_left_s(self) -> float:
        """How much longer the round may wait. Zero says that it is over."""
        if not any(keeper.reading for keeper in self._awaited):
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

    def _wake(self, keeper: Keeper) -> None:
        if keeper in self._alarms:
            self._alarms[keeper].set()
        else:
            keeper.work()

    def _keep(self, keeper: Keeper) -> None:
        alarm = self._alarms[keeper]
        while not self._stopping:
            if woken := alarm.wait(max(min(keeper.due_in_s, keeper.poll_s, _LONGEST_NAP_S), 0)):
                alarm.clear()
            keeper.work()
            if woken or self._readings or self._notes:
                self.on_news()
        keeper.stop()
