"""Hibernation: attitude control is off.

A spacecraft with a bias spins about +y, with the momentum in the body (a single spinner) or left
in its wheel (a dual spinner). Its coils stay at their trim: that costs some milliwatts, and
without it the residual dipole would turn the bias by degrees an orbit.
"""

from modes.demand import Coast, Coils, Demand, HoldBias
from modes.phase import Exit, Phase, Trigger
from modes.situation import Activity, Situation

PERIOD_S = 20.0


class Hibernation(Phase):
    def __init__(self, now: Situation) -> None:
        super().__init__(now)
        # A service that starts and finds the wheel running leaves it running.
        wanted = now.parameters.hibernation == "dual_spin" or not now.rates_known
        self._dual_spin = wanted and now.craft.bias_wheel in now.running

    def exit(self, now: Situation) -> Exit | None:
        if now.goal.activity is Activity.SLEEP:
            return None
        return Exit(Trigger.ACQUIRE, now.goal.reason)

    def demand(self, now: Situation) -> Demand:
        coils = Coils.TRIM if now.craft.bias_wheel else Coils.OFF
        return Demand(PERIOD_S, HoldBias() if self._dual_spin else Coast(), coils, frozenset())
