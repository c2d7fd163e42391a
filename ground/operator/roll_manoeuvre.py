"""A roll with a bias, flown open loop by the wheel drives (the LAPAN thesis, section 6.2.2)."""

import math
from typing import NamedTuple

from gnc.spacecraft import SpacecraftModel
from ground.operator.pad import CommandLoad

SMALL_ROLL_RAD = math.radians(10)  # Beyond this the thesis has the x wheel make the turn.
ROLL_RATE_RAD_S = math.radians(1 / 3)  # as flown by Khamsah et al.


class RollManoeuvre(NamedTuple):
    """`bias_nms` is what the operator expects at the picture. Each turn returns its end."""

    craft: SpacecraftModel
    load: CommandLoad
    bias_nms: float
    orbit_rate_rad_s: float

    def by_speed(self, utc_s: float, from_rad: float, to_rad: float) -> float:
        """Table 6.12. The z wheel's speed comes in two halves, half a nutation period apart.

        The second half then stops the nutation that the first began.
        """
        half_period_s = (
            math.pi / self.craft.nutation_rate_rad_s * self.craft.bias_nms / self.bias_nms
        )
        self._order(utc_s, 0, "off")
        self._hold_pitch(utc_s, to_rad)
        self._share_bias(utc_s, (from_rad + to_rad) / 2)
        self._share_bias(utc_s + half_period_s, to_rad)
        self._order(utc_s + half_period_s, 0, "rate")
        return utc_s + half_period_s

    def by_x_wheel(self, utc_s: float, from_rad: float, to_rad: float) -> float:
        """The x drive rolls while the z drive holds the yaw. Table 6.12's settings follow."""
        turn_s = max(abs(to_rad - from_rad) / ROLL_RATE_RAD_S, 1.0)
        exchange_nm = self.bias_nms * (math.cos(to_rad) - math.cos(from_rad)) / turn_s
        self._order(utc_s, 0, "rate", (to_rad - from_rad) / turn_s)
        self._hold_pitch(utc_s, (from_rad + to_rad) / 2, exchange_nm)
        self._order(utc_s, 2, "angle")
        self._order(utc_s + turn_s, 0, "rate")
        self._hold_pitch(utc_s + turn_s, to_rad)
        self._share_bias(utc_s + turn_s, to_rad)
        return utc_s + turn_s

    def _hold_pitch(self, utc_s: float, roll_rad: float, torque_nm: float = 0.0) -> None:
        """The rate loop needs an error to give a torque, so the order allows for that."""
        wheels, cos = self.craft.wheels, math.cos(roll_rad)
        assert wheels.spec.gyro_loops is not None
        torque_nm += wheels.friction_nm(self.bias_nms * cos)
        droop_rad_s = torque_nm / wheels.spec.gyro_loops.rate_gain_nms
        self._order(utc_s, 1, "rate", -self.orbit_rate_rad_s * cos - droop_rad_s)

    def _share_bias(self, utc_s: float, roll_rad: float) -> None:
        speed_rad_s = self.bias_nms / self.craft.wheels.spec.rotor_inertia_kg_m2
        self._order(utc_s, 2, "speed", -speed_rad_s * math.sin(roll_rad))

    def _order(self, utc_s: float, axis: int, order: str, value: float = 0.0) -> None:
        self.load.wheel(utc_s, self.craft.wheels.along(axis) or "", order, value)
