"""An extended Kalman filter that fits SGP4 mean elements, with B*, to positions.

Each position moves the epoch to its own time. Six more states hold the *ripple*: the hundreds of
metres, in `local_axes`, by which the uneven gravity field takes a satellite off any SGP4 orbit.
It makes the position good to the receiver's noise near a fix, fades within an hour, and keeps
those metres out of the elements. The sizes below are assumed; docs/orbit.md checks them.
"""

import math
from functools import cached_property

import numpy as np

from config.elements import Elements
from config.times import DAY_S
from gnc.environment import mean_elements as mean
from gnc.environment.mean_elements import BSTAR, LONGITUDE, MOTION, PLANE, SHAPE, Linearised
from gnc.maths.vectors import Array, Vec, vec

SIZE = mean.SIZE + 6
_ELEMENTS, _RIPPLE, _OFFSET = slice(mean.SIZE), slice(mean.SIZE, SIZE), slice(mean.SIZE, SIZE - 3)
_DRIFT = slice(3)  # longitude, motion and B*

# The ripple is a critically damped Gauss-Markov process.
_RIPPLE_SIGMA_M = np.array([450.0, 200.0, 150.0])
_RIPPLE_RATE_RAD_S = 1.2e-3
_RIPPLE_COVARIANCE = np.diag(np.kron([1, _RIPPLE_RATE_RAD_S], _RIPPLE_SIGMA_M) ** 2)

# Random walks, per root day. The air's density wanders, and has storms that pass within a day.
_DRAG_WALK = 0.12  # of the drag
_STORM_DAYS = 0.2  # of the drag, in the mean motion
_LEAST_DRAG_M_DAY2 = 200.0  # stands for sunlight and the Moon, where there is little air
_SHAPE_WALK_M = 100.0
_PLANE_WALK_M = 250.0

_DOUBTED_DRAG = 0.5  # of the drag that elements come with
_DOUBTED_BSTAR = 5e-5
_UNKNOWN_BSTAR = 5e-4
_MOST_DOUBTED_MOTION_M_DAY = 1e5
_UNKNOWN_M = 1e5
_STRAIGHT_M = 1e3  # The track leaves a straight line by 7 cm in this distance.
_MOST_ITERATIONS = 5


def _fading(after_s: float) -> Array:
    """The ripple's transition matrix."""
    rate, x = _RIPPLE_RATE_RAD_S, _RIPPLE_RATE_RAD_S * abs(after_s)
    block = math.exp(-x) * np.array([[1 + x, after_s], [-rate * rate * after_s, 1 - x]])
    return np.asarray(block[:, None, :, None] * np.eye(3)[:, None, :]).reshape(6, 6)


class OrbitFit:
    """It never changes, so a fix can be tried and then dropped. `OrbitLostError` may be raised."""

    def __init__(self, elements: Elements, ripple: Array, covariance: Array) -> None:
        self.elements = elements
        self.ripple = ripple
        self.covariance = covariance

    @classmethod
    def of_elements(cls, elements: Elements, utc_s: float, sigma_m: Vec) -> "OrbitFit":
        """From elements that are `sigma_m` off at this time: by their drag, if they are old."""
        days = (utc_s - elements.epoch_utc_s) / DAY_S
        fit = cls._unsure(elements, np.zeros(mean.SIZE)).at(utc_s)
        along_m, across_m, up_m = sigma_m
        span_days = math.copysign(max(abs(days), 1.0), days)
        drag_m_day2 = math.hypot(
            2 * along_m / span_days**2,
            fit._drag_per_bstar * math.hypot(_DOUBTED_DRAG * elements.bstar, _DOUBTED_BSTAR),
        )
        by_drag = drag_m_day2 * np.array([days**2 / 2, days, 1 / fit._drag_per_bstar])
        own = np.array([along_m, 2 * along_m / span_days, by_drag[BSTAR] / 2])
        added = np.diag([*own, up_m, up_m, across_m, across_m]) ** 2
        added[_DRIFT, _DRIFT] += np.outer(by_drag, by_drag)
        return fit._with_more(added)

    @classmethod
    def of_state(cls, utc_s: float, state: Array) -> "OrbitFit":
        """From nothing. The state only says where to linearise, and positions must follow."""
        sigma = np.full(mean.SIZE, _UNKNOWN_M)
        sigma[MOTION], sigma[BSTAR] = 100 * _UNKNOWN_M, _UNKNOWN_BSTAR
        return cls._unsure(mean.through_state(utc_s, state), sigma)

    @classmethod
    def _unsure(cls, elements: Elements, sigma: Array) -> "OrbitFit":
        covariance = np.zeros((SIZE, SIZE))
        covariance[_ELEMENTS, _ELEMENTS] = np.diag(sigma**2)
        covariance[_RIPPLE, _RIPPLE] = _RIPPLE_COVARIANCE
        return cls(elements, np.zeros(6), covariance)

    def ripple_m(self, utc_s: float) -> Vec:
        """From the elements to the spacecraft."""
        after_s = utc_s - self.elements.epoch_utc_s
        x = _RIPPLE_RATE_RAD_S * abs(after_s)
        held, carried_s = math.exp(-x) * (1 + x), math.exp(-x) * after_s
        a, b, c, da, db, dc = self.ripple.tolist()
        return a * held + da * carried_s, b * held + db * carried_s, c * held + dc * carried_s

    def sigma_m(self, utc_s: float) -> Vec:
        """Along the track, across it and radially."""
        after_s = utc_s - self.elements.epoch_utc_s
        state, slopes = self._sgp4.at(after_s)
        H = np.hstack((mean.local_axes(state) @ slopes[:3], _fading(after_s)[:3]))
        walk = self._process_noise(after_s).diagonal()
        shape_m2, plane_m2 = walk[SHAPE][0], walk[PLANE][0]
        walk_m2 = walk[_OFFSET] + (walk[LONGITUDE] + 4 * shape_m2, plane_m2, shape_m2)
        return vec(np.sqrt(((H @ self.covariance) * H).sum(1) + walk_m2))

    def at(self, utc_s: float) -> "OrbitFit":
        """The same orbit, with this epoch."""
        after_s = utc_s - self.elements.epoch_utc_s
        state, slopes = self._sgp4.at(after_s)
        moved = OrbitFit(mean.through_state(utc_s, state, self.elements), self.ripple, np.eye(0))
        same_drag = np.eye(mean.SIZE)[BSTAR]
        F = np.zeros((SIZE, SIZE))
        F[_ELEMENTS, _ELEMENTS] = np.linalg.solve(
            np.vstack((moved._sgp4.at(0.0)[1], same_drag)), np.vstack((slopes, same_drag))
        )
        F[_RIPPLE, _RIPPLE] = _fading(after_s)
        moved.ripple = F[_RIPPLE, _RIPPLE] @ self.ripple
        moved.covariance = F @ self.covariance @ F.T + self._process_noise(after_s)
        return moved

    def state(self) -> Array:
        """At the epoch, in TEME."""
        state = self._sgp4.at(0.0)[0]
        return np.asarray(state + (self.ripple.reshape(2, 3) @ mean.local_axes(state)).ravel())

    def innovation(self, position_teme_m: Array, noise_m: float) -> tuple[Array, float]:
        """To a position at the epoch, along the curved track, across and up; and in sigmas."""
        slid, ahead_m = self._slid_to(position_teme_m)
        residual_m, H = slid._residual(position_teme_m)
        residual_m += H[:, LONGITUDE] * ahead_m
        S = H @ self.covariance @ H.T + np.eye(3) * noise_m**2
        return residual_m, math.sqrt(residual_m @ np.linalg.solve(S, residual_m))

    def widened(self, residual_m: Array, within_s: float) -> "OrbitFit":
        """Unsure enough to have come this far off in this time, whatever the cause."""
        along_m, across_m, up_m = np.abs(residual_m).tolist()
        days = max(abs(within_s) / DAY_S, 0.1)
        motion_m_day = min(2 * along_m / days, _MOST_DOUBTED_MOTION_M_DAY)
        bstar = motion_m_day / max(days, 3.0) / self._drag_per_bstar
        sigma = [along_m, motion_m_day, bstar, up_m, up_m, across_m, across_m]
        return self._with_more(np.diag(sigma) ** 2)

    def updated(self, position_teme_m: Array, noise_m: float) -> "OrbitFit":
        """With a position at the epoch. It is iterated, since that may be far round the orbit."""
        P, R = self.covariance, np.eye(3) * noise_m**2
        fit, ahead_m = self._slid_to(position_teme_m)
        step = np.eye(SIZE)[LONGITUDE] * ahead_m
        for _ in range(_MOST_ITERATIONS):
            residual_m, H = fit._residual(position_teme_m)
            K = np.linalg.solve(H @ P @ H.T + R, H @ P).T
            step = K @ (residual_m + H @ step)
            fit = self._stepped(step)
            if np.abs(residual_m).max() < _STRAIGHT_M:
                break
        kept = np.eye(SIZE) - K @ H
        fit.covariance = kept @ P @ kept.T + K @ R @ K.T
        return fit

    @cached_property
    def _sgp4(self) -> Linearised:
        return Linearised(self.elements)

    @cached_property
    def _drag_per_bstar(self) -> float:
        """The acceleration along the track, in m/day^2."""
        after_s = 4 * self.elements.period_s
        slope_m = np.linalg.norm(self._sgp4.at(after_s)[1][:3, BSTAR])
        return 2 * float(slope_m) / (after_s / DAY_S) ** 2

    def _process_noise(self, after_s: float) -> Array:
        t, per_bstar = abs(after_s) / DAY_S, self._drag_per_bstar
        drag_m_day2 = math.hypot(per_bstar * self.elements.bstar, _LEAST_DRAG_M_DAY2)
        walk, storm = (_DRAG_WALK * drag_m_day2) ** 2, (_STORM_DAYS * drag_m_day2) ** 2
        crossed = walk * t**4 / 8 + storm * t**2 / 2
        drift = [
            [walk * t**5 / 20 + storm * t**3 / 3, crossed, walk * t**3 / 6],
            [crossed, walk * t**3 / 3 + storm * t, walk * t**2 / 2],
            [walk * t**3 / 6, walk * t**2 / 2, walk * t],
        ]
        units = np.array([1, math.copysign(1, after_s), 1 / per_bstar])
        Q, fading = np.zeros((SIZE, SIZE)), _fading(after_s)
        Q[_DRIFT, _DRIFT] = np.outer(units, units) * drift
        Q[SHAPE, SHAPE] = np.eye(2) * (_SHAPE_WALK_M**2 * t)
        Q[PLANE, PLANE] = np.eye(2) * (_PLANE_WALK_M**2 * t)
        Q[_RIPPLE, _RIPPLE] = _RIPPLE_COVARIANCE - fading @ _RIPPLE_COVARIANCE @ fading.T
        return Q

    def _with_more(self, added: Array) -> "OrbitFit":
        covariance = self.covariance.copy()
        covariance[_ELEMENTS, _ELEMENTS] += added
        return OrbitFit(self.elements, self.ripple, covariance)

    def _stepped(self, step: Array) -> "OrbitFit":
        elements = mean.with_vector(self.elements, mean.as_vector(self.elements) + step[_ELEMENTS])
        return OrbitFit(elements, self.ripple + step[_RIPPLE], self.covariance)

    def _slid_to(self, position_teme_m: Array) -> tuple["OrbitFit", float]:
        """Moved round its orbit until the track to the position is straight, and how far."""
        along_m, _, up_m = mean.local_axes(self._sgp4.at(0.0)[0]) @ position_teme_m
        if abs(ahead_m := mean.RADIUS_M * math.atan2(along_m, up_m)) < 5 * _STRAIGHT_M:
            return self, 0.0
        return self._stepped(np.eye(SIZE)[LONGITUDE] * ahead_m), ahead_m

    def _residual(self, position_teme_m: Array) -> tuple[Array, Array]:
        """In the local axes, and the measurement matrix."""
        state, slopes = self._sgp4.at(0.0)
        axes = mean.local_axes(state)
        residual_m = axes @ (position_teme_m - state[:3]) - self.ripple[:3]
        return residual_m, np.hstack((axes @ slopes[:3], np.eye(3, 6)))
