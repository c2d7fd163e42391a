"""The operator's log of the bias: what the coils did to it, and how it drifts besides.

An error is the momentum less the nominal bias, in N m s along three axes: rising right ascension,
rising declination, and the negative orbit normal. The thesis fits the coils' effect on these to
flight data (equations 6.1 to 6.4). Here the same slopes come from the field model, so that they
suit any profile and orbit, and the equations' intercepts are the drift that telemetry shows.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bus.messages import Status
from config.times import DAY_S
from gnc.environment.orbit import OrbitState
from gnc.maths.quaternions import rotate
from gnc.maths.vectors import Array, X, Y, Z, cross, unit
from ground.operator.inputs import OperatorInputs
from modes.machine import TRAITS

RIGHT_ASCENSION, DECLINATION, SIZE = range(3)

_STEP_S = 30.0
_SURE_DEG = 0.5
_MEMORY_S = DAY_S  # The field repeats as the Earth turns.


class Burn(NamedTuple):
    """A current in one coil, on top of the measured trim and of any other burn."""

    coil: int
    start_utc_s: float
    end_utc_s: float
    current_a: float = 1.0


def error_axes_gcrs(orbit_state: OrbitState) -> Array:
    east = unit(cross(Z, orbit_state.anti_normal_gcrs))
    return np.array((east, cross(orbit_state.anti_normal_gcrs, east), orbit_state.anti_normal_gcrs))


class BiasLog:
    def __init__(self, inputs: OperatorInputs) -> None:
        self._craft, self._orbit = inputs.craft, inputs.orbit
        self._period_s = inputs.orbit.elements.period_s
        end_utc_s = inputs.end_utc_s + 2 * self._period_s
        self._grid_utc_s = np.arange(inputs.start_utc_s, end_utc_s, _STEP_S)
        middles_utc_s = (self._grid_utc_s[:-1] + _STEP_S / 2).tolist()
        torques_nm_a = np.array([self._torques_nm_a(utc_s) for utc_s in middles_utc_s])
        sums = np.cumsum(torques_nm_a * _STEP_S, axis=0)
        self._impulses_nms_a = np.concatenate((np.zeros((1, 3, 3)), sums))
        self.burns: list[Burn] = []
        self._utc_s: Array = np.empty(0)
        self._unforced_nms: Array = np.empty((0, 3))  # the errors, less what the burns did
        self.drift_nm: Array = np.zeros(3)

    @property
    def known(self) -> bool:
        return bool(self._utc_s.size)

    def effect_nms(self, burn: Burn, until_utc_s: Array | float = np.inf) -> Array:
        """Of a burn, flown at nadir."""
        ends_utc_s = np.clip(until_utc_s, burn.start_utc_s, burn.end_utc_s)
        effects = [
            np.interp(ends_utc_s, self._grid_utc_s, impulses)
            - np.interp(burn.start_utc_s, self._grid_utc_s, impulses)
            for impulses in self._impulses_nms_a[:, burn.coil].T
        ]
        return np.asarray(burn.current_a * np.stack(effects, axis=-1))

    def enter(self, telemetry: Sequence[Status]) -> None:
        """What came before the flight service last had the coils says nothing of the drift."""
        times_utc_s: list[float] = []
        errors_nms: list[Array] = []
        for status in telemetry:
            q, momentum_nms = status.q_gcrs_from_body, status.momentum_body_nms
            if TRAITS[status.mode].protective or TRAITS[status.mode].builds_bias:
                times_utc_s, errors_nms = [], []
                self._utc_s, self._unforced_nms = np.empty(0), np.empty((0, 3))
            elif q and momentum_nms and (status.attitude_sigma_deg or 0.0) < _SURE_DEG:
                axes = error_axes_gcrs(self._orbit.at(status.utc_s))
                times_utc_s.append(status.utc_s)
                errors_nms.append(axes @ rotate(q, momentum_nms) - (0, 0, self._craft.bias_nms))
        if not times_utc_s:
            return
        unforced_nms = np.array(errors_nms) - self._forced_nms(np.array(times_utc_s))
        utc_s = np.append(self._utc_s, times_utc_s)
        kept = utc_s > utc_s[-1] - _MEMORY_S
        self._utc_s = utc_s[kept]
        self._unforced_nms = np.concatenate((self._unforced_nms, unforced_nms))[kept]
        # Within one orbit, the swing about the mean would be taken for a drift.
        if (earlier := self._utc_s <= utc_s[-1] - self._period_s).any():
            then_utc_s = self._utc_s[earlier]
            change_nms = self._read_nms(then_utc_s + self._period_s) - self._read_nms(then_utc_s)
            self.drift_nm = change_nms.mean(axis=0) / self._period_s

    def mean_error_nms(self, utc_s: float) -> Array:
        """What is expected then, without the swing that each orbit brings."""
        last = self._utc_s > self._utc_s[-1] - self._period_s
        ahead_s = utc_s - self._utc_s[last].mean()
        unforced_nms = self._unforced_nms[last].mean(axis=0) + self.drift_nm * ahead_s
        return np.asarray(unforced_nms + self._forced_nms(utc_s))

    def error_nms(self, utc_s: float) -> Array:
        """Table 6.12: carried forward from the same place in the last recorded orbit."""
        if not self.known:
            return np.zeros(3)
        orbits = np.ceil((utc_s - self._utc_s[-1]) / self._period_s)
        then_utc_s = max(utc_s - orbits * self._period_s, self._utc_s[0])
        unforced_nms = self._read_nms(then_utc_s) + self.drift_nm * (utc_s - then_utc_s)
        return np.asarray(unforced_nms + self._forced_nms(utc_s))

    def _read_nms(self, utc_s: Array | float) -> Array:
        return np.stack([np.interp(utc_s, self._utc_s, row) for row in self._unforced_nms.T], -1)

    def _forced_nms(self, utc_s: Array | float) -> Array:
        return sum((self.effect_nms(burn, utc_s) for burn in self.burns), np.zeros(3))

    def _torques_nm_a(self, utc_s: float) -> Array:
        """A row for each coil."""
        state, coils = self._orbit.at(utc_s), self._craft.coils
        q_nadir = state.q_gcrs_from_lvlh
        dipoles_a_m2 = (rotate(q_nadir, coils.dipole_a_m2(one_a)) for one_a in (X, Y, Z))
        torques_gcrs = np.array([cross(dipole, state.field_gcrs_t) for dipole in dipoles_a_m2])
        return np.asarray(torques_gcrs @ error_axes_gcrs(state).T)
