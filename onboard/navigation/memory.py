"""Keeps what the estimator has learnt of the spacecraft in the store, for the next start."""

import math

from config.measured import Measured
from config.tolerances import Part
from onboard.mission.view import MissionView
from onboard.navigation.estimator import Estimator
from onboard.store import records
from onboard.store.ledger import Ledger
from onboard.timekeeper import Timekeeper
from onboard.types import NOTHING

_STORE_EVERY_S = 590.0
_MEASURED_AGE_S = 86400.0  # assumed, for what commissioning has found


class Memory:
    def __init__(self, ledger: Ledger, time: Timekeeper) -> None:
        self._ledger, self._time = ledger, time
        self._found: records.StoredLearnt | None = ledger.record(
            records.LEARNT, records.StoredLearnt
        )
        self._kept: Measured = NOTHING
        self._kept_s = -math.inf
        self._reminded: Estimator | None = None

    def remind(self, estimator: Estimator, mission: MissionView) -> None:
        """Once for each estimator, when its first readings have come and the time is known."""
        if estimator is self._reminded:
            return
        self._reminded, found, self._found = estimator, self._found, None
        if found:
            estimator.recall(found.values, abs(self._time.utc_s - found.utc_s))
        elif mission.measured and Part.WHEELS not in mission.doubts:
            estimator.recall(mission.measured, _MEASURED_AGE_S)

    def keep(self, learnt: Measured, steady_s: float) -> None:
        if learnt and learnt is not self._kept and steady_s - self._kept_s >= _STORE_EVERY_S:
            self._kept, self._kept_s = learnt, steady_s
            stored = records.StoredLearnt(utc_s=self._time.utc_s, values=dict(learnt))
            self._ledger.note({records.LEARNT: records.encode(stored)})

    def forget(self) -> None:
        if self._found or self._kept:
            self._found, self._kept = None, NOTHING
            self._ledger.note({records.LEARNT: None})
