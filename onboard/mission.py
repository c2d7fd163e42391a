"""What the ground has set, and the plan that follows from it."""

import math

from config.profile import FlightParameters
from config.times import format_utc
from gnc.agility import Agility
from gnc.craft import Craft
from gnc.orbit import Orbit
from onboard.lead_times import LeadTimes
from onboard.outbox import Outbox
from onboard.planner import HORIZON_S, Shot, make_plan
from onboard.target_book import TargetBook


class Mission:
    def __init__(self, craft: Craft, outbox: Outbox) -> None:
        self._craft = craft
        self._outbox = outbox
        self.orbit: Orbit | None = None
        self.book = TargetBook()
        self.shots: list[Shot] = []
        self._replan_reason: str | None = None
        self._planned_utc_s = -math.inf
        self.set_parameters(craft.profile.flight)

    def set_parameters(self, parameters: FlightParameters) -> None:
        self.parameters = parameters
        agility = Agility(self._craft, math.radians(parameters.max_off_nadir_deg))
        self.leads = LeadTimes(self._craft, agility)

    def replan(self, reason: str) -> None:
        self._replan_reason = reason

    def work(self, utc_s: float, ready_utc_s: float, kept: Shot | None) -> bool:
        """Make a new plan if one is due, keeping the shot that is under way. True if it did."""
        if self.book.orders and utc_s - self._planned_utc_s > HORIZON_S / 2:
            self._replan_reason = self._replan_reason or "the horizon has moved on"
        if self.orbit is None or self._replan_reason is None or kept:
            return False
        self.shots = make_plan(
            self.book, self.orbit, self.leads.agility, self.parameters, ready_utc_s
        )
        if self.book.orders:
            self._outbox.event(
                "planned",
                self._replan_reason,
                pictures=len(self.shots),
                targets=len(self.book.orders),
                first_utc=format_utc(self.shots[0].utc_s) if self.shots else None,
            )
        self._replan_reason, self._planned_utc_s = None, utc_s
        return True
