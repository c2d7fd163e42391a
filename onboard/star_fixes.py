"""Turns the trackers' fixes into attitudes of the body, and gives the filter those it may trust."""

from collections.abc import Mapping

from bus.messages import StarFix
from gnc.alignment import realigned
from gnc.attitude_filter import AttitudeFilter
from gnc.craft import Craft
from gnc.quaternions import Quat, inverse, multiply, normalised
from gnc.vectors import Vec
from onboard.timekeeper import Timekeeper


class StarFixes:
    def __init__(self, craft: Craft, attitude_filter: AttitudeFilter, time: Timekeeper) -> None:
        self._craft = craft
        self._filter = attitude_filter
        self._time = time
        self._turns_deg: tuple[Vec, ...] = ()
        self._q_body_from_tracker = craft.q_body_from_tracker
        self._in_doubt = False
        self.fixes: dict[str, Quat] = {}  # of this round, carried to the present

    def align(self, turns_deg: tuple[Vec, ...], in_doubt: bool) -> None:
        """While their alignment is `in_doubt`, only the first tracker that sees is used."""
        self._in_doubt = in_doubt
        if turns_deg != self._turns_deg:
            nominal = self._craft.q_body_from_tracker
            pairs = zip(nominal.items(), turns_deg, strict=False)
            self._q_body_from_tracker = nominal | {n: realigned(q, turn) for (n, q), turn in pairs}
            self._turns_deg = turns_deg

    def update(self, steady_s: float, reports: Mapping[str, StarFix]) -> bool:
        """True if the filter took a fix."""
        self.fixes, taken = {}, False
        for name, fix in sorted(reports.items()):
            if fix.q_gcrs_from_sensor is None:
                continue
            q_gcrs_from_body = multiply(
                normalised(fix.q_gcrs_from_sensor), inverse(self._q_body_from_tracker[name])
            )
            age_s = steady_s - self._time.steady_of_clock(fix.exposure_time_s)
            self.fixes[name] = self._filter.carried(q_gcrs_from_body, age_s)
            if len(self.fixes) == 1 or not self._in_doubt:
                boresight_body = self._craft.tracker_boresights_body[name]
                taken |= self._filter.update_stars(q_gcrs_from_body, age_s, boresight_body)
        return taken
