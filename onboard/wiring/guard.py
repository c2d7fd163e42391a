"""The watch that is kept for good: it costs a few sums a round, and names no culprit."""

import math

from gnc.maths.vectors import ZERO, Vec, add, add_scaled, apply, cross, norm, sub
from gnc.spacecraft import SpacecraftModel
from onboard.wiring.momentum_balance import BalanceTolerance
from onboard.wiring.samples import Sample

_RISE_RAD_S = math.radians(0.4)
_RISES = 2  # in a row. One alone may be a gyro's jump.
_LONGEST_S = 30.0
_WHEELS_SHARE = 0.4  # of a rise, for it to be the wheels' doing
_PUMPED_RAD_S = math.radians(1)
_ABOVE_BIAS = 1.1


class HarmGuard:
    def __init__(self, craft: SpacecraftModel) -> None:
        self._craft = craft
        self._tolerance = BalanceTolerance(craft)
        self._slowest: Sample | None = None
        self._gyroscopic_nms, self._swept_nms, self._rises = ZERO, 0.0, 0
        self._least_nms = math.inf

    def wheels_add_rate(self, sample: Sample | None) -> bool:
        """Whether the rate keeps rising where the wheels' change of speed should not raise it."""
        first = self._slowest
        if not (sample and first and sample.unmeasured == first.unmeasured):
            self._begin(sample, 0)
            return False
        rate_rad_s, duration_s = sample.rate_rad_s, sample.duration_s
        rise_rad_s = norm(rate_rad_s) - norm(first.rate_rad_s)
        if sample.complete and (rise_rad_s < 0 or sample.steady_s - first.steady_s > _LONGEST_S):
            self._begin(sample, self._rises * (-_RISE_RAD_S / 4 < rise_rad_s < 0))
            return False
        total_nms = self._total_nms(sample)
        torque_nm = cross(rate_rad_s, total_nms)
        self._gyroscopic_nms = add_scaled(self._gyroscopic_nms, torque_nm, duration_s)
        self._swept_nms += norm(rate_rad_s) * norm(total_nms) * duration_s
        if sample.complete and rise_rad_s > _RISE_RAD_S:
            self._begin(sample, self._rises + 1 if self._is_wrong(first, sample) else 0)
        return self._rises >= _RISES

    def momentum_grows(self, momentum_body_nms: Vec) -> bool:
        """The coils should shed momentum, or keep it at the bias."""
        size_nms, tolerance = norm(momentum_body_nms), self._tolerance
        self._least_nms = min(self._least_nms, size_nms)
        usual_nms = max(
            self._least_nms * (1 + tolerance.inertia), _ABOVE_BIAS * self._craft.bias_nms
        )
        if grows := size_nms > usual_nms + tolerance.most_kg_m2 * _PUMPED_RAD_S:
            self._least_nms = size_nms
        return grows

    def _begin(self, sample: Sample | None, rises: int) -> None:
        self._slowest = sample if sample and sample.complete else None
        self._gyroscopic_nms, self._swept_nms, self._rises = ZERO, 0.0, rises

    def _total_nms(self, sample: Sample) -> Vec:
        body_nms = apply(self._craft.inertia_kg_m2, sample.rate_rad_s)
        return add(body_nms, self._craft.wheels.total_body(sample.momenta_nms))

    def _is_wrong(self, first: Sample, last: Sample) -> bool:
        tolerance = self._tolerance
        change_nms = sub(self._total_nms(last), self._total_nms(first))
        turned_nms = apply(self._craft.inertia_kg_m2, sub(last.rate_rad_s, first.rate_rad_s))
        pushed_nms = norm(sub(change_nms, turned_nms))
        allowed_nms = tolerance.inertia * (norm(turned_nms) + norm(self._gyroscopic_nms))
        allowed_nms += math.hypot(
            tolerance.floor_nms(first, last), tolerance.askew * (pushed_nms + self._swept_nms)
        )
        residual_nms = norm(add(change_nms, self._gyroscopic_nms))
        return residual_nms > allowed_nms and pushed_nms > _WHEELS_SHARE * norm(turned_nms)
