"""Gives the filter the trackers' fixes, and acts on what the star check makes of a refusal."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from gnc.estimation.attitude_filter import AttitudeFilter
from gnc.maths.quaternions import Quat
from gnc.maths.vectors import Vec, vec
from gnc.spacecraft import SpacecraftModel
from onboard.navigation.estimator import EstimatorInputs, FaultLog
from onboard.navigation.gyro_subfilter import StarUpdate
from onboard.navigation.star_check import Scatter, StarCheck

_DISCREDITED_RAD = math.radians(5)
_STAR_KNOWN_RAD = math.radians(0.2)

Witnesses = Callable[[Quat], Mapping[str, Vec]]  # how far each coarse sensor is from an attitude


class StarFusion:
    def __init__(self, craft: SpacecraftModel, attitude_filter: AttitudeFilter) -> None:
        self._boresights_body = craft.tracker_boresights_body
        self._filter = attitude_filter
        spec = craft.profile.star_trackers
        self._scatters = {name: Scatter(name, spec) for name in spec.names}
        self.check = StarCheck(spec)
        self.attitudes: dict[str, Quat] = {}  # of this round, carried to the present
        self.offered: list[tuple[StarUpdate, bool]] = []  # in this round, and whether fused
        self.overruled = False  # the filter, in this round

    def fuse(self, inputs: EstimatorInputs, witnesses: Witnesses, log: FaultLog) -> bool:
        """True if the filter took a fix."""
        self.attitudes, self.offered, self.overruled, taken = {}, [], False, False
        self.check.expire(inputs.measurements.steady_s)
        for name, fix in inputs.stars.items():
            if name not in log.devices.usable:
                continue
            self._scatters[name].take(fix, 2 * self._filter.acceleration_rad_s2, log)
            self.attitudes[name] = self._filter.carried(fix.q_gcrs_from_body, fix.age_s)
            if self.check.disputed:
                self.check.witness(name, witnesses(self.attitudes[name]))
            if not (inputs.aligning and len(self.attitudes) > 1) and not self._must_wait(name, log):
                taken |= self._offer(name, inputs, log)
        return taken

    def discredited(self, witnesses: Witnesses, log: FaultLog) -> bool:
        """Hold a lone tracker's attitude against the coarse sensors, and give it up if it fails."""
        for name in self._scatters:
            if self.check.unconfirmed(name, log.devices.failed):
                q_gcrs_from_body = self._filter.estimate().q_gcrs_from_body
                if self.check.fails_first_look(name, witnesses(q_gcrs_from_body), log):
                    self._filter.set_attitude(q_gcrs_from_body, np.eye(3) * _DISCREDITED_RAD**2)
                    return True
        return False

    def _must_wait(self, name: str, log: FaultLog) -> bool:
        """One on trial may confirm a sound tracker's attitude, and may not set its own."""
        sound = self._scatters.keys() - log.devices.failed
        vague = self._filter.estimate().attitude_sigma_rad > _STAR_KNOWN_RAD
        return vague and bool(sound) and name not in sound

    def _offer(self, name: str, inputs: EstimatorInputs, log: FaultLog) -> bool:
        fix, steady_s = inputs.stars[name], inputs.measurements.steady_s
        look_body, factor = self._boresights_body[name], self._scatters[name].noise_factor
        update = StarUpdate(fix.q_gcrs_from_body, fix.age_s, look_body, factor)
        innovation = log.innovations[name] = self._filter.update_stars(*update)
        self.offered.append((update, innovation.fused))
        if not innovation.fused:
            residual_rad = vec(innovation.residual)
            if not (inputs.aligning or self.check.refused(name, steady_s, residual_rad, log)):
                return False
            self._filter.reset_to_star_fix(self.attitudes[name], look_body, factor)
            self.check.forget()
            self.overruled = not inputs.aligning
        self.check.agreed(name, steady_s)
        return True
