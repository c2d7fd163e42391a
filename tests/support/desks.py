"""A flight core on a desk: telecommands, and no devices."""

import itertools

from bus import messages as msg
from bus.cycle import Instant
from config.profile_reader import load_profile
from onboard.core import FlightCore
from onboard.store.database import Database
from onboard.store.interface import StoreError
from tests.support.orbits import ELEMENTS

PROFILE = load_profile("lapan-a3")
NOW_UTC_S = round(ELEMENTS["lapan-a3"].epoch_utc_s)
_ids = itertools.count()


def command(kind, **fields):
    return kind(**{"time_s": 0.0, "command_id": f"test-{next(_ids)}"} | fields)


def add(*names, **wishes):
    targets = (msg.TargetRequest(name=name, lat_deg=1.0, lon_deg=2.0, **wishes) for name in names)
    return command(msg.AddTargets, targets=tuple(targets))


class FillingStore:
    """A store in memory, on a disk that can be `full`. `saves` has what was written."""

    def __init__(self):
        self._database = Database.in_memory()
        self.load, self.take_notices = self._database.load, self._database.take_notices
        self.full, self.saves = False, []

    def save(self, changes):
        if self.full:
            raise StoreError("database or disk is full")
        self._database.save(changes)
        self.saves.append(dict(changes))


class Desk:
    def __init__(self, store, clock_s=NOW_UTC_S, profile=PROFILE):
        self._core = FlightCore(profile, store)
        self._steady_s, self.clock_s = 0.0, clock_s
        self.sent = []
        self.step()

    def step(self, *inbox, wait_s=0.0):
        self._steady_s += wait_s
        self.clock_s += wait_s
        messages = self._core.step(Instant(self._steady_s, self.clock_s), inbox).messages
        self.sent += messages
        return messages

    def wait(self, duration_s):
        for _ in range(duration_s):
            self.step(wait_s=1.0)

    def ask(self, telecommand):
        self.step(telecommand)
        return self.replies_to(telecommand)[-1]

    def replies_to(self, telecommand):
        replies = (message for message in self.sent if isinstance(message, msg.Reply))
        return [reply for reply in replies if reply.command_id == telecommand.command_id]

    def reasons(self, event):
        return [m.reason for m in self.sent if isinstance(m, msg.Event) and m.event == event]

    @property
    def targets(self):
        states = self.ask(command(msg.ListTargets)).targets
        return [(state.request.name, state.remaining) for state in states]

    @property
    def parameters(self):
        return self.ask(command(msg.GetParameters)).parameters

    @property
    def status(self):
        return next(m for m in self.step(command(msg.ListTargets)) if isinstance(m, msg.Status))
