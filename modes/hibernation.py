"""Hibernation: attitude control is off.

A spacecraft with a bias spins about +y, with the momentum in the body (a single spinner) or left
in its wheel (a dual spinner). Its coils stay at their trim: that costs some milliwatts, and
without it the residual dipole would turn the bias by degrees an orbit.
"""

from modes.phase import Exit, Phase, Trigger
from modes.types import Activity, Coast, Coils, Demand, HoldBias, ModeInputs, ModeTraits

PERIOD_S = 20.0


class Hibernation(Phase):
    traits = ModeTraits(
        "hibernation",
        when_forced=Activity.SLEEP,
        awake=False,
        protective=False,
        seeks_stars=False,
        steers=False,
        takes_pictures=False,
        holds_picture=False,
        builds_bias=False,
        takes_orders=False,
    )

    def __init__(self, inputs: ModeInputs) -> None:
        super().__init__(inputs)
        # A service that starts and finds the wheel running leaves it running.
        wanted = inputs.parameters.hibernation == "dual_spin" or not inputs.rates_known
        self._dual_spin = wanted and inputs.craft.bias_wheel in inputs.running

    def exit(self, inputs: ModeInputs) -> Exit | None:
        if inputs.goal.activity is Activity.SLEEP:
            return None
        return Exit(Trigger.ACQUIRE, inputs.goal.reason)

    def demand(self, inputs: ModeInputs) -> Demand:
        coils = Coils.TRIM if inputs.craft.bias_wheel else Coils.OFF
        return Demand(PERIOD_S, HoldBias() if self._dual_spin else Coast(), coils, frozenset())
