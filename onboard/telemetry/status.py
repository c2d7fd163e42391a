"""The flight service's own view, for the ground: at intervals, and at once when there is news."""

import math

from bus.messages import Housekeeping, Status
from config.profile import Profile
from gnc.control import nutation
from modes.machine import Change, ModeStatus
from onboard.mission.view import MissionView
from onboard.outbox import Outbox
from onboard.telemetry.plan_reports import PlanReports
from onboard.timekeeper import Timekeeper
from onboard.types import AttitudeSolution, DeviceStatus

_STATUS_EVERY_S = 15.0


class Telemetry:
    def __init__(self, profile: Profile, time: Timekeeper, outbox: Outbox) -> None:
        self._time = time
        self._outbox = outbox
        self._plan_reports = PlanReports(profile, time, outbox)
        self._due_s, self._hurried, self._reason = -math.inf, False, ""

    def take_turn(self) -> bool:
        """True if a status is to be sent in this cycle."""
        if due := self._time.now.steady_s >= self._due_s:
            self._due_s = self._time.now.steady_s + _STATUS_EVERY_S
        return due

    def call_status(self) -> None:
        self._due_s = -math.inf

    def hurry(self) -> None:
        """Report now, and again if the next round changes the reason for the mode."""
        self._due_s, self._hurried = -math.inf, True
        self._plan_reports.hurry()

    def follow_mode(self, change: Change | None, reason: str) -> None:
        if change:
            self._outbox.event("mode", change.reason, mode=change.new, previous=change.old)
        if (change and change.new != change.old) or (self._hurried and reason != self._reason):
            self.call_status()
        self._hurried, self._reason = False, reason

    def send(
        self,
        mode: ModeStatus,
        attitude: AttitudeSolution,
        devices: DeviceStatus,
        powered: frozenset[str],
        housekeeping: Housekeeping | None,
        mission: MissionView,
    ) -> None:
        rates_known, estimate, *_ = attitude
        oriented = rates_known and estimate.attitude_known
        spinning = rates_known and mission.craft.bias_wheel is not None
        first = next(iter(mission.observations), None)
        status = Status(
            time_s=self._outbox.time_s,
            utc_s=self._time.utc_s,
            mode=mode.name,
            reason=mode.reason,
            autonomy=mission.overrides.autonomy,
            has_orbit=mission.orbit is not None,
            q_gcrs_from_body=estimate.q_gcrs_from_body if oriented else None,
            attitude_sigma_deg=math.degrees(estimate.attitude_sigma_rad) if oriented else None,
            rate_body_rad_s=estimate.rate_body_rad_s if rates_known else None,
            battery_percent=housekeeping.battery_percent if housekeeping else None,
            powered=tuple(sorted(powered)),
            targets_waiting=len(mission.orders),
            pictures_taken=mission.pictures_taken,
            next_target=first.request.name if first else None,
            next_picture_utc_s=first.utc_s if first else None,
            pointing_error_deg=mode.pointing_error_deg if oriented else None,
            momentum_body_nms=estimate.momentum_body_nms if rates_known else None,
            nutation_deg=math.degrees(nutation.amplitude_rad(estimate)) if spinning else None,
            failed=tuple(sorted(devices.failed)),
        )
        self._outbox.send(status)
        self._plan_reports.send_changes(mission)
