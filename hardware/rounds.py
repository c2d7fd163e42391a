"""The power unit's part on the bus: it times the rounds, and closes each with Housekeeping."""

from bus.messages import Housekeeping, Message, PowerCommand
from hardware.host import ROUNDING_S
from hardware.rig import Rig

_FIRST_PERIOD_S = 1.0


class Rounds:
    """No round is closed before the gauge has been read. If that fails, its last value stands."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._period_s = _FIRST_PERIOD_S
        self._next_round_s = rig.host.steady_s()
        self._began_clock_s: float | None = None

    @property
    def next_report_in_s(self) -> float:
        if self._began_clock_s is not None:
            return self._rig.round_left_s
        return max(self._next_round_s - self._rig.host.steady_s(), 0.0)

    def receive(self, message: Message) -> None:
        if isinstance(message, PowerCommand) and message.device == "power":
            self._period_s = float(message.report_period_s)
            self._next_round_s = self._rig.host.steady_s() + self._period_s
        self._rig.receive(message)

    def reports(self) -> list[Message]:
        rig, now_s = self._rig, self._rig.host.steady_s()
        if self._began_clock_s is None and now_s >= self._next_round_s - ROUNDING_S:
            self._next_round_s += self._period_s
            if self._next_round_s <= now_s + ROUNDING_S:  # Missed rounds are not made up.
                self._next_round_s = now_s + self._period_s
            self._began_clock_s = rig.host.clock_s()
            rig.begin_round(self._began_clock_s)
        over = not rig.round_left_s  # before collecting, or a last reading could slip between
        messages = rig.collect()
        if over and (time_s := self._began_clock_s) is not None:
            self._began_clock_s = None
            if rig.battery_percent is not None:
                housekeeping = Housekeeping(
                    time_s=time_s,
                    battery_percent=rig.battery_percent,
                    powered=tuple(sorted(rig.powered)),
                    report_period_s=self._period_s,
                    stored_pictures=0,  # No adapter can see into the camera's store.
                )
                messages.append(housekeeping)
        return messages
