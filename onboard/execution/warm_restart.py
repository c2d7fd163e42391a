"""The first moments after a restart, until the service knows enough to change what it found."""

import math

from bus.cycle import Instant
from bus.messages import Mode
from config.times import format_utc
from gnc.spacecraft import SpacecraftModel
from modes.types import Activity, Goal
from onboard.commands.overrides import Overrides
from onboard.health.readings import Readings
from onboard.mission.mission import Mission
from onboard.outbox import Outbox
from onboard.payload.captures import Captures
from onboard.planning.screening import SAME_PASS_S
from onboard.store import records
from onboard.store.ledger import Ledger
from onboard.store.records import StoredIntent

_CLOCK_WAIT_S = 3.0  # for the devices' clock to be heard, where it is not the host's
_SAME_CLOCK_S = 30.0
_LONGEST_S = 300.0


class WarmRestart:
    """A service that starts with an empty store has nothing to resume."""

    def __init__(
        self,
        ledger: Ledger,
        craft: SpacecraftModel,
        mission: Mission,
        overrides: Overrides,
        captures: Captures,
        outbox: Outbox,
    ) -> None:
        self._ledger = ledger
        self._next: StoredIntent | None = ledger.record(records.NEXT_PICTURE, StoredIntent)
        self._craft = craft
        self._mission = mission
        self._overrides = overrides
        self._captures = captures
        self._outbox = outbox
        self._started_s = math.inf
        self._listening = self._active = ledger.restarted
        self._may_skip = True
        self._was_awake = self._regained = False
        self.clock_known = not ledger.restarted
        self.devices: frozenset[str] = frozenset()  # found on, and slow to start again

    def admits(self, now: Instant, readings: Readings) -> bool:
        """Whether to act on this round. The first may have been half over when the service came.

        An unheard wheel would be taken to be at rest, and a camera to have nothing unsaved.
        """
        if not self._listening:
            return True
        report, craft = readings.housekeeping, self._craft
        self._started_s = min(self._started_s, now.steady_s)
        self.clock_known |= now.steady_s - self._started_s >= _CLOCK_WAIT_S
        if report is None:
            return False
        self.clock_known |= abs(report.time_s - now.clock_s) < _SAME_CLOCK_S
        powered = frozenset(report.powered)
        unheard = powered.intersection(("camera", *craft.wheels.names)) - readings.heard
        may_skip, self._may_skip = self._may_skip, False
        if not self.clock_known or (unheard and may_skip):
            return False
        asleep = {"camera", craft.bias_wheel, *craft.coils.names, *self._overrides.switched_on}
        self._was_awake = not powered <= asleep
        state = "awake" if self._was_awake else "asleep"
        self.devices = powered & {"camera", "gnss", *craft.tracker_boresights_body}
        self._listening, self._started_s = False, now.steady_s
        self._outbox.event(
            "restarted",
            f"it goes on from its store, and finds the spacecraft {state}",
            targets=len(self._mission.book.orders),
            pictures_taken=self._mission.book.pictures_taken,
        )
        return True

    def amend(self, steady_s: float, mode: Mode, goal: Goal) -> Goal:
        """One that was found awake stays so, until it has its attitude and a plan made with it."""
        if not self._active:
            self._note_next_picture()
            return goal
        waking = self._was_awake and mode in ("hibernation", "gassas")
        if self._was_awake and not (waking or self._regained):
            self._regained = True
            self._mission.replan("the service has taken over again")
        busy = waking or self._mission.planning or self._captures.unsettled
        if not busy or steady_s - self._started_s > _LONGEST_S:
            self._active, self.devices = False, frozenset()
            self._report_lost_picture()
        elif self._was_awake and goal.activity is Activity.SLEEP:
            return Goal(Activity.IDLE, "the service has restarted, and found the spacecraft awake")
        return goal

    def _note_next_picture(self) -> None:
        observations, known = self._mission.observations, self._next
        first = (
            StoredIntent(target=observations[0].request.name, utc_s=observations[0].utc_s)
            if observations
            else None
        )
        if first != known:
            self._next = first
            self._ledger.note({records.NEXT_PICTURE: records.encode(first) if first else None})

    def _report_lost_picture(self) -> None:
        mission = self._mission
        if (lost := self._next) is None or lost.target not in mission.book.orders:
            return
        times_utc_s = [
            observation.utc_s
            for observation in mission.observations
            if observation.request.name == lost.target
        ]
        tried_utc_s = mission.book.last_taken_utc_s.get(lost.target, -math.inf)
        if all(abs(utc_s - lost.utc_s) > SAME_PASS_S for utc_s in (tried_utc_s, *times_utc_s)):
            self._outbox.event(
                "picture_displaced",
                "the restart has cost it its pass",
                target=lost.target,
                was_utc=format_utc(lost.utc_s),
                now_utc=format_utc(times_utc_s[0]) if times_utc_s else None,
            )
