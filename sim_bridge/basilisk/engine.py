"""The engine's calls, answered by Basilisk."""

from functools import cached_property

import numpy as np

from bus.messages import Vector
from config.profile import Profile
from sim_bridge.basilisk.coupling import after_step, before_step
from sim_bridge.basilisk.spacecraft import BasiliskSpacecraft
from sim_bridge.body import TrueBody
from sim_bridge.engine import Engine
from sim_bridge.environment import Environment
from sim_bridge.initial import TrueInitialState
from sim_bridge.kernel.records import SAME_INSTANT_S
from sim_bridge.kernel.vectors import add


class BasiliskEngine(Engine):
    def __init__(
        self,
        profile: Profile,
        true_body: TrueBody,
        environment: Environment,
        start: TrueInitialState,
        battery_percent: float,
    ) -> None:
        super().__init__(profile, true_body, environment, start, battery_percent)
        self._speeds_rad_s = np.zeros(len(self.wheels))
        self._torques_nm = np.zeros(len(self.wheels))
        self._acceleration_body_rad_s2 = np.zeros(3)

    @cached_property
    def _craft(self) -> BasiliskSpacecraft:
        """Built at the first step, when the device models have filled in the wheels."""
        start = self.state_at(0.0)
        craft = BasiliskSpacecraft(
            self._environment.start_utc_s, start.position_gcrs_m, start.velocity_gcrs_m_s
        )
        craft.fit(self._body, self.wheels)
        craft.begin()
        self._speeds_rad_s[:] = self.wheels["speed_rad_s"]
        return craft

    def advance(self, until_s: float, coil_dipole_body_a_m2: Vector, load_w: float) -> None:
        craft, chunk = self._craft, self._environment.chunk_at(self.elapsed_s)
        until_s = min(until_s, chunk.end_s)
        dipole_body_a_m2 = add(self._residual_dipole_body_a_m2, coil_dipole_body_a_m2, 1.0)
        records = self._bodies, self.wheels, self.gyros
        shared = chunk.table, self._speeds_rad_s, self._acceleration_body_rad_s2
        while until_s - self.elapsed_s > SAME_INSTANT_S:
            step_s, field_t, push_nm = before_step(*records, *shared, self._torques_nm, until_s)
            craft.drive(self._torques_nm.tolist(), dipole_body_a_m2, field_t, push_nm)
            craft.step_to(self.elapsed_s + step_s)
            q, rate_rad_s, self._speeds_rad_s[:] = craft.motion()
            emptied = after_step(
                *records, self._panels_body_w, self._history, *shared, q, rate_rad_s, load_w, step_s
            )
            self.elapsed_s = min(self.elapsed_s + step_s, until_s)
            self._read_battery()
            if emptied:
                return
        self.elapsed_s = self._body["elapsed_s"] = until_s
