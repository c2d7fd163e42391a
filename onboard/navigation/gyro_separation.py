"""Judges a gyro whose error is too small, or too well hidden by a slew, to fail the filter's gate.

The filter soon takes such an error in, and its innovations then show nothing. So the gyro is held
against a subfilter that has done without it since before the first sign: solution separation.
"""

import math
from collections import deque
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

import numpy as np

_WEIGHT = 1 / 8  # of the newest innovation, in a running mean
_MEAN_SIGMA = math.sqrt(_WEIGHT / (2 - _WEIGHT))
_ALARM_SIGMAS = 4.0
_ALARM_VARIANCE = 4.0

_BLOCK_S, _BLOCK_READINGS = 4.0, 5  # at least
_OFF_SIGMAS = 4.0
_NOISY_VARIANCE = 4.0
_BLOCKS = 3  # in a row, for any verdict
_STEADY = 0.25  # of the error
_ABRUPT = 0.45  # of the error: a step falls within two blocks, and a torque builds up over many
_WHITE_READINGS = 40
_WHITE = 0.2  # the first two autocorrelations, squared and summed; a sine wave has at least 7/16
_LEAST_S = 60.0  # A slew may hide the error until it has ended.
_MOST_S = 1500.0  # By then the subfilter has drifted too far to be a witness.


class InnovationWatch:
    """The running mean and variance of each gyro's innovations, in sigmas."""

    def __init__(self) -> None:
        self._means, self._variances = [0.0] * 3, [0.0] * 3
        self._lasts, self._jitters = [0.0] * 3, [0.0] * 3

    @property
    def one_is_noisy(self) -> bool:
        """Its innovations jump from round to round, as no error of the build makes them."""
        _, second, worst = sorted(self._jitters)
        return worst > _ALARM_VARIANCE * max(1.0, second)

    def take(self, axis: int, sigmas: float) -> None:
        jitter, self._lasts[axis] = (sigmas - self._lasts[axis]) ** 2 / 2, sigmas
        self._jitters[axis] += _WEIGHT * (jitter - self._jitters[axis])
        self._means[axis] += _WEIGHT * (sigmas - self._means[axis])
        self._variances[axis] += _WEIGHT * (sigmas**2 - self._variances[axis])

    def level(self, axis: int) -> float:
        """Above 1, chance does not explain them."""
        mean = abs(self._means[axis]) / _MEAN_SIGMA / _ALARM_SIGMAS
        return max(mean, math.sqrt(self._variances[axis] / _ALARM_VARIANCE))


class Residual(NamedTuple):
    """The gyro's rate less the subfilter's.

    `lasting_rad_s` is the part of its sigma that does not average out. `slack_rad_s` is what a
    spacecraft that is not built as its profile says could show.
    """

    rate_rad_s: float
    sigma_rad_s: float
    lasting_rad_s: float
    slack_rad_s: float


class _Block(NamedTuple):
    mean_rad_s: float
    off: bool
    beyond_slack: bool
    noisy: bool


class Separation:
    """The evidence against one gyro."""

    def __init__(self, steady_s: float) -> None:
        self._opened_s = self._block_s = steady_s
        self._residuals: list[Residual] = []
        self._blocks: deque[_Block] = deque(maxlen=_BLOCKS)
        self._scatter: deque[float] = deque(maxlen=_WHITE_READINGS)  # of noisy blocks in a row
        self._last_mean_rad_s = self._step_rad_s = 0.0
        self._unsettled = 0  # blocks that have disagreed, since the stars last bore the filter out

    @property
    def disagrees(self) -> bool:
        return any(block.off or block.noisy for block in self._blocks)

    @property
    def drift_rad_s(self) -> float:
        return max((abs(block.mean_rad_s) for block in self._blocks if block.off), default=0.0)

    @property
    def unsettled(self) -> bool:
        """The rates may agree again, but the attitudes have parted."""
        return self.disagrees or self._unsettled > 1

    @property
    def fault(self) -> str | None:
        """What is wrong with the gyro, if no torque and no swinging panel could look like it."""
        if len(self._blocks) < _BLOCKS:
            return None
        means_rad_s = [block.mean_rad_s for block in self._blocks]
        size_rad_s = abs(fmean(means_rad_s))
        steady = max(means_rad_s) - min(means_rad_s) < _STEADY * size_rad_s
        off = all(block.off and block.beyond_slack for block in self._blocks)
        if off and steady and self._step_rad_s > _ABRUPT * size_rad_s:
            return f"it has jumped by {math.degrees(size_rad_s):.2g} deg/s, and the wheels have not"
        if all(block.noisy for block in self._blocks) and self._is_white():
            return "it scatters far more than its data sheet allows"
        return None

    def is_cleared(self, steady_s: float) -> bool:
        """It agrees, or the dynamics have long been unfit to judge it."""
        age_s, unjudged = steady_s - self._opened_s, steady_s - self._block_s > _LEAST_S
        return unjudged or age_s > _MOST_S or (age_s > _LEAST_S and not self.unsettled)

    def take_star_fix(self) -> None:
        self._unsettled = 0

    def take(self, steady_s: float, residual: Residual) -> None:
        self._residuals.append(residual)
        if len(self._residuals) >= _BLOCK_READINGS and steady_s - self._block_s >= _BLOCK_S:
            self._blocks.append(block := self._close(self._residuals))
            self._unsettled += block.off or block.noisy
            self._step_rad_s = max(self._step_rad_s, abs(block.mean_rad_s - self._last_mean_rad_s))
            self._residuals, self._block_s, self._last_mean_rad_s = [], steady_s, block.mean_rad_s

    def _close(self, residuals: list[Residual]) -> _Block:
        rates_rad_s = [each.rate_rad_s for each in residuals]
        mean_rad_s = fmean(rates_rad_s)
        lasting = fmean(each.lasting_rad_s**2 for each in residuals)
        white = fmean(max(e.sigma_rad_s**2 - e.lasting_rad_s**2, 1e-18) for e in residuals)
        off = abs(mean_rad_s) > _OFF_SIGMAS * math.sqrt(lasting + white / len(residuals))
        noisy = fmean((b - a) ** 2 for a, b in pairwise(rates_rad_s)) / 2 > _NOISY_VARIANCE * white
        if noisy:
            self._scatter.extend(rate_rad_s - mean_rad_s for rate_rad_s in rates_rad_s)
        else:
            self._scatter.clear()
        return _Block(mean_rad_s, off, abs(mean_rad_s) > residuals[-1].slack_rad_s, noisy)

    def _is_white(self) -> bool:
        if len(scatter := np.array(self._scatter)) < _WHITE_READINGS:
            return False
        lags = [scatter[lag:].dot(scatter[:-lag]) / scatter.dot(scatter) for lag in (1, 2)]
        return bool(np.dot(lags, lags) < _WHITE)
