"""Turns the trackers' fixes into attitudes of the body, and gives the filter those it may trust."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from bus.messages import StarFix
from gnc.estimation.attitude_filter import AttitudeFilter
from gnc.guidance.alignment import realigned
from gnc.maths.quaternions import Quat, inverse, multiply, normalised, turn_between
from gnc.maths.vectors import Vec
from gnc.spacecraft import SpacecraftModel
from onboard.health.supervisor import Health
from onboard.navigation.star_check import Scatter, StarCheck
from onboard.outbox import Outbox
from onboard.timekeeper import Timekeeper

_NOISY_FACTOR = 10.0
_DISCREDITED_RAD = math.radians(5)
_STAR_KNOWN_RAD = math.radians(0.2)

Witnesses = Callable[[Quat], Mapping[str, Vec]]  # how far each coarse sensor is from an attitude


class StarFixes:
    def __init__(
        self,
        craft: SpacecraftModel,
        attitude_filter: AttitudeFilter,
        health: Health,
        time: Timekeeper,
        outbox: Outbox,
    ) -> None:
        self._craft = craft
        self._filter = attitude_filter
        self._health = health
        self._time = time
        self._outbox = outbox
        self._turns_deg: tuple[Vec, ...] = ()
        self._q_body_from_tracker = craft.q_body_from_tracker
        self._in_doubt = False
        spec = craft.profile.star_trackers
        self._scatters = {name: Scatter(spec) for name in spec.names}
        self.check = StarCheck(spec, health)
        self.fixes: dict[str, Quat] = {}  # of this round, carried to the present
        self.overruled = False  # the filter, in this round

    def align(self, turns_deg: tuple[Vec, ...], in_doubt: bool) -> None:
        """While their alignment is `in_doubt`, only the first tracker that sees is used."""
        if in_doubt and not self._in_doubt:
            self._health.pardon(self._scatters)
        self._in_doubt = in_doubt
        if turns_deg != self._turns_deg:
            nominal = self._craft.q_body_from_tracker
            pairs = zip(nominal.items(), turns_deg, strict=False)
            self._q_body_from_tracker = nominal | {n: realigned(q, turn) for (n, q), turn in pairs}
            self._turns_deg = turns_deg

    def update(self, steady_s: float, reports: Mapping[str, StarFix], witnesses: Witnesses) -> bool:
        """True if the filter took a fix."""
        self.fixes, self.overruled, taken = {}, False, False
        self.check.expire(steady_s)
        for name, fix in sorted(reports.items()):
            if fix.q_gcrs_from_sensor is None or name not in self._health.usable:
                continue
            q_gcrs_from_sensor = normalised(fix.q_gcrs_from_sensor)
            self._watch_noise(name, fix.exposure_time_s, q_gcrs_from_sensor)
            q_body = multiply(q_gcrs_from_sensor, inverse(self._q_body_from_tracker[name]))
            age_s = steady_s - self._time.steady_of_clock(fix.exposure_time_s)
            self.fixes[name] = self._filter.carried(q_body, age_s)
            if self.check.disputed:
                self.check.witness(name, witnesses(self.fixes[name]))
            if not (self._in_doubt and len(self.fixes) > 1) and not self._must_wait(name):
                taken |= self._offer(name, steady_s, q_body, age_s)
        return taken

    def discredited(self, witnesses: Witnesses) -> bool:
        """Hold a lone tracker's attitude against the coarse sensors, and give it up if it fails."""
        for name in self._scatters:
            if self.check.unconfirmed(name) and not self._in_doubt:
                q_gcrs_from_body = self._filter.estimate().q_gcrs_from_body
                if self.check.fails_first_look(name, witnesses(q_gcrs_from_body)):
                    self._filter.set_attitude(q_gcrs_from_body, np.eye(3) * _DISCREDITED_RAD**2)
                    return True
        return False

    def _must_wait(self, name: str) -> bool:
        """One on trial may confirm a sound tracker's attitude, and may not set its own."""
        sound = self._scatters.keys() - self._health.failed
        vague = self._filter.estimate().attitude_sigma_rad > _STAR_KNOWN_RAD
        return vague and bool(sound) and name not in sound

    def _offer(self, name: str, steady_s: float, q_gcrs_from_body: Quat, age_s: float) -> bool:
        look_body = self._craft.tracker_boresights_body[name]
        factor = _NOISY_FACTOR if self._scatters[name].noisy else 1.0
        if not self._filter.update_stars(q_gcrs_from_body, age_s, look_body, factor):
            residual_rad = turn_between(self._filter.estimate().q_gcrs_from_body, self.fixes[name])
            if not (self._in_doubt or self.check.refused(name, steady_s, residual_rad)):
                return False
            self._filter.reset_to_star_fix(self.fixes[name], look_body, factor)
            self.check.forget()
            self.overruled = not self._in_doubt
        self.check.agreed(name, steady_s)
        return True

    def _watch_noise(self, name: str, exposure_time_s: float, q_gcrs_from_sensor: Quat) -> None:
        scatter = self._scatters[name]
        was_noisy = scatter.noisy
        scatter.take(exposure_time_s, q_gcrs_from_sensor, 2 * self._filter.acceleration_rad_s2)
        if scatter.noisy and not was_noisy:
            reason = f"its fixes scatter, and now count as {_NOISY_FACTOR:g} times as noisy"
            self._outbox.event("device_degraded", f"out of limits: {reason}", device=name)
