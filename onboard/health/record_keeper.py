"""A device's record, and the part of it that outlives a restart."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from msgspec import Struct

from gnc.maths.vectors import clamp
from onboard.health.responses import LONGEST_RETRY_S
from onboard.store import records
from onboard.store.ledger import Ledger
from onboard.timekeeper import Timekeeper
from onboard.types import Symptom

_STEP_S = 10.0  # A clock that has moved less than this against steady time is worth no write.


@dataclass
class DeviceRecord:
    """Times are steady ones."""

    strikes: float = 0.0
    first_strike_s: float = 0.0
    last_fault_s: float = -math.inf
    wait_s: float = 0.0  # from the last fault to the next try
    symptom: Symptom = Symptom.STALE
    power_cycles: int = 0
    failures: int = 0
    off: bool = False
    failed: bool = False  # set aside, or on trial
    trial_since_s: float = math.inf


class StoredDevice(Struct, kw_only=True):
    """The next try is due `wait_s` after the clock read `fault_clock_s`."""

    symptom: Symptom
    failed: bool
    power_cycles: int
    failures: int
    fault_clock_s: float
    wait_s: float


class RecordKeeper:
    """Steady time starts again with the service, so the store has the clock's readings."""

    def __init__(self, ledger: Ledger, time: Timekeeper) -> None:
        self._ledger = ledger
        self._time = time
        self._stored: dict[str, StoredDevice] = {}
        self._clock_ahead_s: float | None = None  # of steady time, once the clock is known

    def restore(self, blank: dict[str, DeviceRecord]) -> None:
        """Fill in the records. Their times follow with the first `follow_clock`."""
        for device, stored in self._ledger.section(records.DEVICES, StoredDevice):
            if device not in blank:
                self._ledger.pass_over(records.DEVICES, device, "the profile has no such device")
                continue
            self._stored[device] = stored
            blank[device] = DeviceRecord(
                wait_s=clamp(stored.wait_s, 0.0, LONGEST_RETRY_S),
                symptom=stored.symptom,
                power_cycles=stored.power_cycles,
                failures=stored.failures,
                off=stored.failed,
                failed=stored.failed,
            )

    def follow_clock(self, kept: Mapping[str, DeviceRecord]) -> None:
        """A step of the clock moves the stored readings, and so leaves each wait as it was.

        One that fell while the service was down cannot be told from time that has passed. A fault
        that it dates in the future counts as of now, so no wait is ever longer than it was set.
        """
        now = self._time.now
        ahead_s = now.clock_s - now.steady_s
        if self._clock_ahead_s is None:
            for device, stored in self._stored.items():
                kept[device].last_fault_s = min(stored.fault_clock_s - ahead_s, now.steady_s)
        elif abs(ahead_s - self._clock_ahead_s) < _STEP_S:
            return
        self._clock_ahead_s = ahead_s
        self.keep(kept)

    def keep(self, kept: Mapping[str, DeviceRecord]) -> None:
        """Write those that have changed."""
        for device, record in kept.items():
            before = self._stored.get(device)
            if record.last_fault_s == -math.inf:
                if self._stored.pop(device, None):
                    self._ledger.note({(records.DEVICES, device): None})
                continue
            clock_s = record.last_fault_s + (self._clock_ahead_s or 0.0)
            if before and abs(clock_s - before.fault_clock_s) < _STEP_S:
                clock_s = before.fault_clock_s
            self._stored[device] = stored = StoredDevice(
                symptom=record.symptom,
                failed=record.failed,
                power_cycles=record.power_cycles,
                failures=record.failures,
                fault_clock_s=clock_s,
                wait_s=record.wait_s,
            )
            if stored != before:
                self._ledger.note({(records.DEVICES, device): records.encode(stored)})
