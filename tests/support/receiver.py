"""Positioning, the mission and the store alone, with a receiver on any true orbit.

It skips the time in which the receiver is off, so a day costs a tenth of a second.
"""

import math

import erfa
import numpy as np

from bus import messages as msg
from bus.cycle import Instant
from config.elements import UNIX_EPOCH_JD
from config.profile_reader import load_profile
from gnc.environment.orbit import Orbit
from gnc.spacecraft import SpacecraftModel
from onboard.mission.events import OrbitSet
from onboard.mission.mission import Mission
from onboard.navigation.positioning import Positioning
from onboard.outbox import Outbox
from onboard.planning.scheduler import schedule
from onboard.store.database import Database
from onboard.store.ledger import Ledger
from onboard.timekeeper import Timekeeper

CRAFT = SpacecraftModel(load_profile("lapan-a3"))
SPEC = CRAFT.profile.gnss


def earth_fixed(teme_m):
    """From a position in TEME at any time, to the same in ITRS."""

    def itrs_m(utc_s):
        days, seconds = divmod(utc_s, 86400)
        turn_rad = erfa.gmst82(UNIX_EPOCH_JD + days, seconds / 86400)
        return erfa.rz(turn_rad, np.eye(3)) @ teme_m(utc_s)

    return itrs_m


def on_elements(elements):
    record = elements.satrec()
    return earth_fixed(
        lambda utc_s: 1e3 * np.array(record.sgp4_tsince((utc_s - elements.epoch_utc_s) / 60)[1])
    )


def through_points(utc_s, teme_m):
    """A polynomial through the ten nearest, which must be at most some minutes apart."""

    def position_m(at_utc_s):
        first = int(np.clip(np.searchsorted(utc_s, at_utc_s) - 5, 0, len(utc_s) - 10))
        times_s = utc_s[first : first + 10] - at_utc_s
        others_s = np.array([np.delete(times_s, j) for j in range(10)])
        return np.prod(others_s / (others_s - times_s[:, None]), 1) @ teme_m[first : first + 10]

    return earth_fixed(position_m)


class ReceiverBench:
    """`meddle` may change a solution, or lose it. The clock is `clock_error_s` ahead at first."""

    def __init__(self, true_itrs_m, elements, utc_s, *, clock_error_s=0.0, drift_ppm=0.0, seed=1):
        self.true_itrs_m, self.utc_s, self._start_utc_s = true_itrs_m, utc_s, utc_s
        self.clock_error_s, self._drift = clock_error_s, drift_ppm * 1e-6
        self._rng, self.store = np.random.default_rng(seed), Database.in_memory()
        self.meddle = lambda solution: solution
        self.events, self.faults, self.on_s = [], [], 0.0
        self.restart()
        if elements:
            self.mission.apply([OrbitSet(Orbit(elements))])

    @property
    def orbit(self):
        return self.mission.view.orbit

    def restart(self):
        self.time, self._on_since_s = Timekeeper(), math.inf
        self._outbox = outbox = Outbox(self.time)
        self._ledger = ledger = Ledger(self.store, CRAFT.profile.name, outbox)
        self.mission = Mission(CRAFT, schedule, ledger, outbox)
        self._positioning = Positioning(CRAFT.profile, ledger, self.time, outbox)

    def run(self, duration_s, *, receiver="due", period_s=20.0):
        """The receiver is "on", "dead", or on when it is "due"."""
        end_utc_s = self.utc_s + duration_s
        while self.utc_s < end_utc_s:
            due = self._positioning.is_due(self.mission.view)
            on = receiver == "on" or (receiver == "due" and due)
            step_s = min(period_s if on else 600.0, end_utc_s - self.utc_s)
            self.utc_s, self.on_s = self.utc_s + step_s, self.on_s + on * step_s
            self._on_since_s = min(self._on_since_s, self.utc_s) if on else math.inf
            self._round(on)
        return self

    def error_m(self):
        """Along the track, across it and radially, of where the service takes itself to be."""
        utc_s = self.time.utc_s
        state = self.orbit.at(utc_s)
        true_m = self.orbit.gcrs_from_itrs(utc_s, tuple(self.true_itrs_m(self.utc_s)))
        axes = np.array([state.forward_gcrs, state.anti_normal_gcrs, state.nadir_gcrs])
        return axes @ np.subtract(state.position_gcrs_m, true_m)

    def miss_m(self):
        return float(np.linalg.norm(self.error_m()))

    def named(self, name):
        return [event for event in self.events if event.event == name]

    def _round(self, on):
        steady_s = (self.utc_s - self._start_utc_s) * (1 + self._drift)
        clock_s = self._start_utc_s + steady_s + self.clock_error_s
        self.time.advance(Instant(steady_s, clock_s))
        found = self.utc_s - self._on_since_s >= SPEC.first_fix_s
        fix = msg.GnssFix(time_s=clock_s, solution=self.meddle(self._solve()) if found else None)
        self.mission.apply(self._positioning.update(fix, on, self.mission.view))
        self.time.take_jump_s()
        self.mission.apply(self._positioning.locate(steady_s, self.orbit)[1])
        self._ledger.end_cycle(steady_s)
        self.faults += self._positioning.faults
        self.events += self._outbox.drain()

    def _solve(self):
        before_m, now_m, after_m = (self.true_itrs_m(self.utc_s + s) for s in (-0.5, 0, 0.5))
        noise_m, noise_m_s = self._rng.normal(size=(2, 3))
        return msg.GnssSolution(
            utc_s=self.utc_s,
            position_itrs_m=tuple((now_m + SPEC.position_noise_m * noise_m).tolist()),
            velocity_itrs_m_s=tuple(
                (after_m - before_m + SPEC.velocity_noise_m_s * noise_m_s).tolist()
            ),
        )
