"""A GNSS receiver."""

from bus.messages import GnssFix, GnssSolution, Message, Vector
from config.profile import Gnss
from sim_bridge.clock import ROUNDING_S
from sim_bridge.devices.device import Device, Platform
from sim_bridge.engine import TrueState
from sim_bridge.kernel.vectors import add

_PERIOD_S = 1.0


class GnssReceiver(Device):
    def __init__(self, spec: Gnss, platform: Platform) -> None:
        super().__init__("gnss", spec.power_w, platform)
        self._spec = spec

    def report(self, state: TrueState, time_s: float) -> Message | None:
        if not self._take_turn(_PERIOD_S):
            return None
        fix = self._unless_stuck(self._measure(state))
        if fix is None:
            return GnssFix(time_s=time_s, solution=None)
        solution = GnssSolution(
            utc_s=self._clock.utc_s(state.elapsed_s),
            position_itrs_m=fix[0],
            velocity_itrs_m_s=fix[1],
        )
        return GnssFix(time_s=time_s, solution=solution)

    def _measure(self, state: TrueState) -> tuple[Vector, Vector] | None:
        spec, factor = self._spec, self.fault_state.noise_factor
        if state.elapsed_s - self._powered_at_s < spec.first_fix_s - ROUNDING_S:
            return None
        position_m = add(state.position_itrs_m, self._random.vector(spec.position_noise_m), factor)
        return (
            add(position_m, (1.0, 1.0, 1.0), self.fault_state.offset),
            add(state.velocity_itrs_m_s, self._random.vector(spec.velocity_noise_m_s), factor),
        )
