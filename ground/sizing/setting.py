"""What the rules look at: the nominal spacecraft, and samples of its first orbits."""

import math
from functools import cached_property

import numpy as np

from config.scenario import Scenario
from gnc.environment.orbit import Orbit
from gnc.guidance.agility import Agility
from gnc.guidance.pointing import Offset
from gnc.maths.quaternions import rotate_back
from gnc.maths.vectors import Array
from gnc.spacecraft import SpacecraftModel

STEP_S = 60.0
_ORBITS = 3


class SizingCase:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.profile = scenario.profile
        self.craft = SpacecraftModel(scenario.profile)
        self.agility = Agility(self.craft, math.radians(self.profile.flight.max_off_nadir_deg))
        self.period_s = scenario.elements.period_s
        orbit, steps = Orbit(scenario.elements), round(_ORBITS * self.period_s / STEP_S)
        self.orbit_states = [orbit.at(scenario.start_utc_s + STEP_S * n) for n in range(steps)]
        self.sunlit = np.array([orbit_state.sunlit for orbit_state in self.orbit_states])
        self.radius_m = float(
            np.mean([math.hypot(*orbit_state.position_gcrs_m) for orbit_state in self.orbit_states])
        )
        self.field_t = float(
            np.mean([math.hypot(*orbit_state.field_gcrs_t) for orbit_state in self.orbit_states])
        )

    @cached_property
    def idle_sun_body(self) -> Array:
        """The Sun's direction at each moment, at the idle offset from nadir."""
        flight = self.profile.flight
        offset_deg = flight.idle_roll_deg, flight.idle_pitch_deg, flight.idle_yaw_deg
        offset = Offset(*map(math.radians, offset_deg))
        return np.array([rotate_back(offset.attitude(h), h.sun_gcrs) for h in self.orbit_states])
