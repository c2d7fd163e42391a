"""The devices' records on a desk: reports and time, and no flight."""

from bus.cycle import Instant
from config.profile_reader import load_profile
from gnc.spacecraft import SpacecraftModel
from modes.machine import TRAITS
from onboard.health.device_records import DeviceRecords
from onboard.health.record_keeper import RecordKeeper
from onboard.outbox import Outbox
from onboard.store.database import Database
from onboard.store.ledger import Ledger
from onboard.timekeeper import Timekeeper


class HealthDesk:
    """One run of the service. Its steady time starts at zero."""

    def __init__(self, store=None, clock_s=1e9, craft="lapan-a3"):
        self._time, self.steady_s, self.clock_s = Timekeeper(), 0.0, clock_s
        self._outbox = outbox = Outbox(self._time)
        self._ledger = Ledger(store or Database.in_memory(), craft, outbox)
        keeper = RecordKeeper(self._ledger, self._time)
        self._records = DeviceRecords(SpacecraftModel(load_profile(craft)), keeper, outbox)
        self.events = []

    @property
    def status(self):
        return self._records.status

    def round(self, *faults, wait_s=1.0, mode="nadir", switched_off=()):
        """Every usable device is heard."""
        self.steady_s += wait_s
        self.clock_s += wait_s
        self._time.advance(Instant(self.steady_s, self.clock_s))
        self._records.begin_round(self.steady_s, frozenset(switched_off))
        self._records.report(faults)
        self._records.conclude(self.steady_s, self.status.usable, TRAITS[mode])
        self._ledger.end_cycle(self.steady_s)
        self.events += self._outbox.drain()
        return self.status
