"""Finds a gyro that is wrong, whether it went wrong under the filter's eyes or before them.

A body cannot change its rate while its wheels do not, so a sudden error shows against the dynamics.
One that was there from the start shows only as an attitude that keeps drifting off. The filter is
then given room to learn the gyros' biases, and a gyro whose bias is far too large is to blame.
"""

import math
from collections.abc import Sequence

from config.profile import GYRO_NAMES, Gyros
from gnc.estimation.estimate import Innovation
from gnc.maths.vectors import Vec
from modes.phase import PersistenceTimer
from onboard.navigation.estimator import FaultLog

WIDEST_BIAS_RAD_S = math.radians(2)
_ABRUPT_SIGMAS = 12.0
_CLEAR_SIGMAS = 3.0
_CREEPING_ROUNDS = 5
_SETTLED_S = 60.0
_CALM_S = 10.0  # without a surprise, before the dynamics outrank a gyro
_DRIFT_WITHIN_S = 150.0  # Two corrections of the attitude in this time are a drift.
_INQUIRY_S = 240.0
_RINGING_S = 120.0  # in which an appendage's swing falls by e: 0.5 Hz, damped by 0.3%
_SWING_S = 5.0
_GUILTY_SIGMAS = 8.0
_GUILTY_S = 8.0


class GyroCheck:
    def __init__(self, spec: Gyros) -> None:
        self._nominal_rad_s = math.radians(spec.whole_bias_deg_h) / 3600
        self._guilty = PersistenceTimer(_GUILTY_S)
        self.restart(0.0)
        self.begin_round(0.0, 0)

    @property
    def inquiring(self) -> bool:
        """Every attitude sensor then earns its power."""
        return self._inquiry_ends_s < math.inf

    def is_young(self, steady_s: float) -> bool:
        """Whether the filter may still rest on what the gyros said at its start."""
        return steady_s - self._started_s < _INQUIRY_S

    def restart(self, steady_s: float) -> None:
        self._started_s = self._surprised_s = steady_s
        self._corrected_s, self._inquiry_ends_s = -math.inf, math.inf
        self._steady_s, self._swing_rad = steady_s, 0.0
        self._refused_s: dict[tuple[int, bool], float] = {}  # by axis and sign
        self._left_out: dict[int, float] = {}  # for how many rounds; for ever if abruptly

    def begin_round(self, steady_s: float, gyro_count: int, kick_rad: float = 0.0) -> None:
        """`kick_rad` is the turn that the wheels' torque gives in a round. Panels ring by less."""
        fading = math.exp(min(0.0, self._steady_s - steady_s) / _RINGING_S)
        self._swing_rad = max(kick_rad, fading * self._swing_rad)
        self._steady_s, self._left_out_before, self._left_out = steady_s, self._left_out, {}
        # With an axis unmeasured, a filter that is still finding its rate proves nothing.
        self._settled = gyro_count == len(GYRO_NAMES) or steady_s - self._started_s > _SETTLED_S
        self.surprised = False  # in this round, so that the dynamics gave way

    def wrong_axis(
        self, axes: Sequence[int], refused: Innovation, slack_rad: float, log: FaultLog
    ) -> int | None:
        """The gyro to leave out of this round, or None if it is the dynamics that are wrong.

        A residual of up to `slack_rad` may be a wheel's or a coil's doing, and is not held against
        a gyro. Nor is one that swings both ways after a slew, as a panel makes the hub do.
        """
        terms = zip(refused.residual, refused.sigma, strict=True)
        sigmas = [abs(residual) / sigma for residual, sigma in terms]
        worst = sigmas.index(max(sigmas))
        axis, calm = axes[worst], self._steady_s - self._surprised_s > _CALM_S
        for each, residual, size in zip(axes, refused.residual, sigmas, strict=True):
            if size > _CLEAR_SIGMAS:
                self._refused_s[each, residual > 0] = self._steady_s
        residual_rad = refused.residual[worst]
        if self._steady_s - self._refused_s.get((axis, residual_rad < 0), -math.inf) < _SWING_S:
            slack_rad = max(slack_rad, self._swing_rad)
        suspicious = self._settled and abs(residual_rad) > slack_rad
        # A torque that is not modelled creeps up to the gate and stays beyond it. A fault leaps
        # over it, or comes and goes.
        abrupt = sigmas[worst] > _ABRUPT_SIGMAS
        rounds = math.inf if abrupt else self._left_out_before.get(axis, 0) + 1
        if not (calm and suspicious) or rounds == _CREEPING_ROUNDS:
            self._surprised_s, self.surprised = self._steady_s, True
            return None
        log.suspect(GYRO_NAMES[axis], "it turns where the wheels say that the body does not")
        self._left_out[axis] = rounds
        return axis

    def opens_inquiry(self, comparable: bool) -> bool:
        """The attitude has proved wrong. True if the filter is now to learn the biases afresh."""
        drifting = self._steady_s - self._corrected_s < _DRIFT_WITHIN_S
        self._corrected_s = self._steady_s
        if opens := drifting and comparable and not self.inquiring:
            self._inquiry_ends_s = self._steady_s + _INQUIRY_S
        return opens

    def close_inquiry(
        self, biases_rad_s: Vec, sigmas_rad_s: Vec, log: FaultLog, askew_rad_s: float = 0.0
    ) -> list[int]:
        """The axes that it clears, which are none while it goes on.

        `askew_rad_s` is the bias that a sensor which is mounted askew would seem to show.
        """
        sigmas = [
            abs(bias_rad_s) / math.hypot(sigma_rad_s, self._nominal_rad_s, askew_rad_s)
            for bias_rad_s, sigma_rad_s in zip(biases_rad_s, sigmas_rad_s, strict=True)
        ]
        axis = sigmas.index(max(sigmas))
        others_rad_s = sum(map(abs, biases_rad_s)) - abs(biases_rad_s[axis])
        clear = sigmas[axis] > _GUILTY_SIGMAS and others_rad_s < abs(biases_rad_s[axis]) / 3
        if guilty := self._guilty(clear, self._steady_s):
            detail = f"it is off by {math.degrees(biases_rad_s[axis]):.2g} deg/s"
            log.declare_failed(GYRO_NAMES[axis], detail)
        elif self._steady_s <= self._inquiry_ends_s:
            return []
        self._corrected_s, self._inquiry_ends_s = -math.inf, math.inf
        return [other for other in range(3) if not (guilty and other == axis)]
