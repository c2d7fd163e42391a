"""Finds a gyro that is wrong, whether it went wrong under the filter's eyes or before them.

A body cannot change its rate while its wheels do not, so a sudden error shows against the dynamics.
One that was there from the start shows only as an attitude that keeps drifting off. The filter is
then given room to learn the gyros' biases, and a gyro whose bias is far too large is to blame.
"""

import math
from collections.abc import Sequence

from config.profile import GYRO_NAMES, Gyros
from gnc.estimation.attitude_filter import AttitudeFilter, GyroReading
from modes.phase import PersistenceTimer
from onboard.health.responses import Symptom
from onboard.health.supervisor import Health

_ABRUPT_SIGMAS = 12.0
_CREEPING_ROUNDS = 5
_SETTLED_S = 60.0
_CALM_S = 10.0  # without a surprise, before the dynamics outrank a gyro
_DRIFT_WITHIN_S = 150.0  # Two corrections of the attitude in this time are a drift.
_INQUIRY_S = 240.0
_WIDEST_BIAS_RAD_S = math.radians(2)
_GUILTY_SIGMAS = 8.0
_GUILTY_S = 8.0


class GyroCheck:
    def __init__(self, spec: Gyros, attitude_filter: AttitudeFilter, health: Health) -> None:
        self._filter = attitude_filter
        self._health = health
        self._nominal_rad_s = math.radians(spec.bias_deg_h) / 3600
        self._guilty = PersistenceTimer(_GUILTY_S)
        self.surprised = False  # in this round, so that the dynamics gave way
        self.restart(0.0)

    @property
    def inquiring(self) -> bool:
        """Every attitude sensor then earns its power."""
        return self._inquiry_ends_s is not None

    def is_young(self, steady_s: float) -> bool:
        """Whether the filter may still rest on what the gyros said at its start."""
        return steady_s - self._started_s < _INQUIRY_S

    def restart(self, steady_s: float) -> None:
        self._started_s = self._surprised_s = steady_s
        self._corrected_s = -math.inf
        self._left_out: dict[int, float] = {}  # for how many rounds; for ever if abruptly
        self._inquiry_ends_s: float | None = None

    def use(self, steady_s: float, readings: Sequence[GyroReading], slack_rad: float) -> None:
        """Give the filter the gyros' readings, less those that the dynamics rule out.

        A miss of up to `slack_rad` may be the wheels' doing, and is not held against a gyro.
        """
        left_out, self._left_out, self.surprised = self._left_out, {}, False
        calm = steady_s - self._surprised_s > _CALM_S
        # With an axis unmeasured, a filter that is still finding its rate proves nothing.
        settled = len(readings) == len(GYRO_NAMES) or steady_s - self._started_s > _SETTLED_S
        while readings and (worst := self._filter.update_gyros(readings)):
            axis, residual_rad, sigmas = worst
            if suspicious := settled and residual_rad > slack_rad:
                detail = "it turns where the wheels say that the body does not"
                self._health.suspect(GYRO_NAMES[axis], Symptom.INCONSISTENT, detail)
            # A torque that is not modelled creeps up to the gate and stays beyond it. A fault
            # leaps over it, or comes and goes.
            rounds = math.inf if sigmas > _ABRUPT_SIGMAS else left_out.get(axis, 0) + 1
            if not (calm and suspicious) or rounds == _CREEPING_ROUNDS:
                self._filter.fuse_gyros_ungated(readings)
                self._surprised_s, self.surprised = steady_s, True
                return
            self._left_out[axis] = rounds
            readings = [reading for reading in readings if reading.axis != axis]

    def attitude_was_wrong(self, steady_s: float, gyros_on: bool) -> None:
        drifting = steady_s - self._corrected_s < _DRIFT_WITHIN_S
        self._corrected_s = steady_s
        if drifting and gyros_on and self._health.can_compare and not self.inquiring:
            self._filter.inflate_bias_covariance(_WIDEST_BIAS_RAD_S)
            self._inquiry_ends_s = steady_s + _INQUIRY_S

    def conclude(self, steady_s: float) -> None:
        if self._inquiry_ends_s is None:
            return
        biases_rad_s, sigmas_rad_s = self._filter.gyro_bias_rad_s
        sigmas = [
            abs(bias_rad_s) / math.hypot(sigma_rad_s, self._nominal_rad_s)
            for bias_rad_s, sigma_rad_s in zip(biases_rad_s, sigmas_rad_s, strict=True)
        ]
        axis = max(range(3), key=sigmas.__getitem__)
        others_rad_s = sum(map(abs, biases_rad_s)) - abs(biases_rad_s[axis])
        clear = sigmas[axis] > _GUILTY_SIGMAS and others_rad_s < abs(biases_rad_s[axis]) / 3
        guilty = self._guilty(clear, steady_s)
        if guilty:
            detail = f"it is off by {math.degrees(biases_rad_s[axis]):.2g} deg/s"
            self._health.convict(GYRO_NAMES[axis], Symptom.INCONSISTENT, detail)
        if guilty or steady_s > self._inquiry_ends_s:
            self._filter.restore_bias_prior(
                [other for other in range(3) if not (guilty and other == axis)]
            )
            self._inquiry_ends_s, self._corrected_s = None, -math.inf
