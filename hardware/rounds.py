"""The power unit's part on the bus: it times the rounds, and closes each with Housekeeping."""

from bus.messages import Housekeeping, Message, PowerCommand
from hardware.host import ROUNDING_S
from hardware.manager import DeviceManager

_FIRST_PERIOD_S = 1.0


class RoundScheduler:
    """No round is closed before the gauge has been read. If that fails, its last value stands."""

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
