"""The spacecraft's time as the bus tells it, and whether what is known is still current."""

import math
import time
from collections.abc import Callable

from bus import messages as msg

_FLIGHT_SILENCE_S = 25.0  # The service reports every 10 s.
_SIMULATOR_SILENCE_S = 5.0  # A simulator reports at least every second.
_DEVICES_GRACE_S = 5.0
_SERVICE_ENDS = {
    "stopped": "the flight service was stopped",
    "failed": "the flight service ended with an error",
    "lost": "the broker has lost the flight service",
}


class LinkMonitor:
    """What the broker retained is no sign of life."""

    def __init__(self, monotonic_s: Callable[[], float] = time.monotonic) -> None:
        self._monotonic_s = monotonic_s
        self.broker_online = True
        self.service: msg.ServiceReport | None = None
        self._simulator: msg.SimulatorReport | None = None
        self._clock_s: float | None = None
        self._utc_ahead_s = 0.0
        self._round_period_s, self._round_clock_s = 1.0, math.inf
        self._flight_at_s = self._round_at_s = self._clock_at_s = monotonic_s()
        self._simulator_at_s = -math.inf

    def hear(self, message: msg.Message, *, retained: bool) -> None:
        now_s = self._monotonic_s()
        if not retained and message.kind in ("status", "service", "event"):
            self._flight_at_s = now_s
        match message:
            case msg.ServiceReport():
                self.service = message
            case msg.Status():
                self._utc_ahead_s = message.utc_s - message.time_s
                if self._clock_s is None:
                    self._clock_s, self._clock_at_s = message.time_s, now_s
            case msg.SimulatorReport():
                self._simulator, self._simulator_at_s = message, now_s
                self._clock_s, self._clock_at_s = message.time_s, now_s
            case msg.PowerCommand():  # The next round may be further off than the last one said.
                self._round_period_s = max(self._round_period_s, message.report_period_s)
            case msg.Housekeeping():
                self._round_period_s, self._round_clock_s = message.report_period_s, message.time_s
                self._round_at_s = now_s
                if self.simulator is None:
                    self._simulator = None
                    self._clock_s, self._clock_at_s = message.time_s, now_s

    def utc_of_clock(self, clock_s: float) -> float:
        return clock_s + self._utc_ahead_s

    @property
    def utc_s(self) -> float | None:
        """It runs on between a real spacecraft's reports, unless the data is stale."""
        if self._clock_s is None:
            return None
        since_s = 0.0 if self.stale or self._simulator else self._monotonic_s() - self._clock_at_s
        return self.utc_of_clock(self._clock_s + since_s)

    @property
    def simulator(self) -> msg.SimulatorReport | None:
        heard = self._monotonic_s() - self._simulator_at_s < _SIMULATOR_SILENCE_S
        return self._simulator if heard else None

    @property
    def stale(self) -> str | None:
        """Why the data is stale, if it is."""
        now_s = self._monotonic_s()
        if not self.broker_online:
            return "the console has lost the broker"
        if self.service and self.service.state != "running":
            return _SERVICE_ENDS[self.service.state]
        if self._clock_s is None:
            return "no status has come from the flight service"
        if (silence_s := now_s - self._flight_at_s) > _FLIGHT_SILENCE_S:
            return f"the flight service has been silent for {silence_s:.0f} s"
        if self._simulator and self.simulator is None:
            return "the simulator has fallen silent"
        silence_s, grace_s = now_s - self._round_at_s, _DEVICES_GRACE_S
        if self._simulator:  # Its time may stand, or race.
            silence_s = self._clock_s - self._round_clock_s
            grace_s += self._simulator.speed
        if silence_s > 1.5 * self._round_period_s + grace_s:
            return f"the devices have been silent for {silence_s:.0f} s"
        return None
