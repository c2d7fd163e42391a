"""Gathers the readings from the bus into rounds. The power unit's report closes each one."""

import math

from msgspec.structs import replace

from bus import messages as msg
from config.profile import Profile
from modes.types import FAST_PERIOD_S
from onboard.outbox import Outbox
from onboard.timekeeper import Timekeeper
from onboard.types import FaultReport, Measurements
from onboard.validity import belongs, fault_in

_GRACE_S = 0.5  # A round that is this late, and half a period, is given up on.
_STALE_S = 2.0  # A cycle or a round that is this late follows a gap.
_CATCH_UP_S = 3.0


class Rounds:
    """`report` and `heard` are of the open round, and `housekeeping` is the latest report."""

    def __init__(self, profile: Profile, time: Timekeeper, outbox: Outbox) -> None:
        self._profile = profile
        self._time = time
        self._outbox = outbox
        self._gap_s = self.closed_s = self.overdue_s = -math.inf
        self._in_step = False
        self.housekeeping: msg.Housekeeping | None = None
        self.discard()

    @property
    def complete(self) -> bool:
        return self.report is not None or self._time.now.steady_s >= self.overdue_s

    def discard(self) -> None:
        self._readings: dict[type, dict[str, msg.Sensor]] = {}
        self._faults: dict[str, FaultReport] = {}
        self._reports = 0
        self.report: msg.Housekeeping | None = None
        self.heard: set[str] = set()

    def add(self, reading: msg.Sensor) -> None:
        """Keep a reading, or if it cannot be true, what is wrong with it."""
        if not belongs(reading, self._profile):
            return
        self.heard.add(reading.device)
        if fault := fault_in(reading, self._profile):
            self._faults[reading.device] = FaultReport(reading.device, *fault)
        elif isinstance(reading, msg.Housekeeping):
            self.report, self._reports = reading, self._reports + 1
        else:
            found = self._readings.setdefault(type(reading), {})
            before = found.get(reading.device)
            if isinstance(reading, msg.GyroAngle) and isinstance(before, msg.GyroAngle):
                angle_rad = before.angle_rad + reading.angle_rad
                interval_s = before.interval_s + reading.interval_s
                reading = replace(reading, angle_rad=angle_rad, interval_s=interval_s)
            found[reading.device] = reading

    def check_wake(self, wanted_s: float, period_s: float) -> None:
        if self._time.now.steady_s > wanted_s + _STALE_S:
            self._note_gap(self._time.now.steady_s - wanted_s, period_s)

    def skip_stale(self, period_s: float) -> None:
        """Stamps that stay behind are those of another clock, and are then put up with."""
        if self.report is None:
            return
        age_s = self._time.now.clock_s - self.report.time_s
        if age_s > _STALE_S and self._in_step:
            self._note_gap(age_s, period_s)
        self._in_step = age_s <= _STALE_S
        if age_s > FAST_PERIOD_S and self._time.now.steady_s <= self._gap_s + _CATCH_UP_S:
            self.report = None

    def close(self, powered: frozenset[str], period_s: float) -> Measurements | None:
        """None until the power unit has been heard."""
        now_s = steady_s = self._time.now.steady_s
        if report := self.report:
            self.housekeeping, self._readings[msg.Housekeeping] = report, {report.device: report}
            # Work at the instant of the readings, unless their stamp makes no sense.
            read_s = self._time.steady_of_clock(report.time_s)
            if self.closed_s < read_s and abs(read_s - now_s) < _STALE_S:
                steady_s = read_s
        readings, heard, faults = self._readings, frozenset(self.heard), (*self._faults.values(),)
        late = self._reports != 1 or now_s - steady_s > FAST_PERIOD_S / 2
        self.closed_s = steady_s
        self.discard()
        self.expect_next(now_s, period_s)
        if self.housekeeping is None:
            return None
        return Measurements(
            steady_s, readings, heard, faults, self.housekeeping, powered, late, self._gap_s
        )

    def expect_next(self, steady_s: float, period_s: float) -> None:
        self.overdue_s = steady_s + 1.5 * period_s + _GRACE_S

    def _note_gap(self, late_s: float, period_s: float) -> None:
        """The readings of a gap arrive in a heap, and control waits for those of the present."""
        if (steady_s := self._time.now.steady_s) > self._gap_s + _CATCH_UP_S:
            reason = f"the service or the bus stood still, and a cycle is {late_s:.0f} s late"
            self._outbox.event("cycle_gap", reason)
            self._gap_s = steady_s
            self.expect_next(steady_s, period_s)
