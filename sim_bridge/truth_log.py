"""When truth rows are due, and what goes in them."""

from sim_bridge.clock import SpacecraftClock
from sim_bridge.engine import Engine
from sim_bridge.kernel.records import SAME_INSTANT_S
from sim_bridge.kernel.vectors import scale
from sim_bridge.truth import TruthRow, TruthSink

# Rows any closer could share a timestamp, once that is rounded to microseconds.
_MIN_GAP_S = 2e-6


class TruthLog:
    """It writes the first row at once.

    A row's power is the mean since the row before. A sample would miss coil pulses and wheel
    torques that keep time with the rows.
    """

    def __init__(
        self,
        sink: TruthSink,
        engine: Engine,
        clock: SpacecraftClock,
        step_s: float,
        adcs_power_w: float,
    ) -> None:
        self.mode = "hibernation"
        self.next_row_s = step_s
        self._sink = sink
        self._engine = engine
        self._clock = clock
        self._step_s = step_s
        self._regular_rows = 1
        self._write(adcs_power_w)

    def add_energy(self, adcs_energy_j: float) -> None:
        self._energy_j += adcs_energy_j

    def row_now(self) -> TruthRow:
        """Write a row for this instant, unless there is one already, and return it."""
        now_s = self._engine.elapsed_s
        while self.next_row_s <= now_s + SAME_INSTANT_S:
            self._regular_rows += 1
            self.next_row_s = self._regular_rows * self._step_s
        if now_s - self._written_at_s >= _MIN_GAP_S:
            energy_j = self._energy_j + (self._engine.wheel_work_j - self._wheel_work_j)
            self._write(energy_j / (now_s - self._written_at_s))
        return self._row

    def _write(self, adcs_power_w: float) -> None:
        engine = self._engine
        state = engine.state_at(engine.elapsed_s)
        self._row: TruthRow = TruthRow(
            self._clock.utc_s(engine.elapsed_s),
            self.mode,
            state.q_gcrs_from_body,
            state.rate_body_rad_s,
            engine.wheel_momentum_body_nms,
            scale(state.position_gcrs_m, 1e-3),
            scale(state.velocity_gcrs_m_s, 1e-3),
            adcs_power_w,
            engine.battery_percent,
        )
        self._written_at_s: float = engine.elapsed_s
        self._wheel_work_j: float = engine.wheel_work_j
        self._energy_j: float = 0.0
        self._sink.row(self._row)
