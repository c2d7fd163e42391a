"""What the rules look at: the nominal spacecraft, and samples of its first orbits."""

import math
from functools import cached_property

import numpy as np

from config.scenario import Scenario
from gnc.agility import Agility
from gnc.craft import Craft
from gnc.orbit import Orbit
from gnc.pointing import Offset
from gnc.quaternions import rotate_back
from gnc.vectors import Array

STEP_S = 60.0
_ORBITS = 3


class Setting:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.profile = scenario.profile
        self.craft = Craft(scenario.profile)
        self.agility = Agility(self.craft, math.radians(self.profile.flight.max_off_nadir_deg))
        self.period_s = scenario.elements.period_s
        orbit, steps = Orbit(scenario.elements), round(_ORBITS * self.period_s / STEP_S)
        self.moments = [orbit.at(scenario.start_utc_s + STEP_S * n) for n in range(steps)]
        self.sunlit = np.array([here.sunlit for here in self.moments])
        self.radius_m = float(np.mean([math.hypot(*here.position_gcrs_m) for here in self.moments]))
        self.field_t = float(np.mean([math.hypot(*here.field_gcrs_t) for here in self.moments]))

    @cached_property
    def idle_sun_body(self) -> Array:
        """The Sun's direction at each moment, at the idle offset from nadir."""
        flight = self.profile.flight
        offset_deg = flight.idle_roll_deg, flight.idle_pitch_deg, flight.idle_yaw_deg
        offset = Offset(*map(math.radians, offset_deg))
        return np.array([rotate_back(offset.attitude(h), h.sun_gcrs) for h in self.moments])
