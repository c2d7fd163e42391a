"""The spacecraft's own clock, which starts wrong, drifts, and is never set."""

from config.scenario import TruthOverrides
from sim_bridge.randomness import RandomStream
from sim_bridge.world import given_or, world_of

# How far a caller may miss an instant through rounding: Unix seconds resolve to 2e-7.
ROUNDING_S = 1e-6


class SpacecraftClock:
    def __init__(self, start_utc_s: float, seed: int, truth: TruthOverrides) -> None:
        world, random = world_of(truth), RandomStream(seed, "clock")
        self._start_utc_s = start_utc_s
        error_s = given_or(truth.clock_error_s, world.clock_error_s * random.normal())
        drift_ppm = given_or(truth.clock_drift_ppm, world.clock_drift_ppm * random.normal())
        self._first_reading_s = start_utc_s + error_s
        self._rate = 1 + 1e-6 * drift_ppm

    def utc_s(self, elapsed_s: float) -> float:
        return self._start_utc_s + elapsed_s

    def reading_s(self, elapsed_s: float) -> float:
        return self._first_reading_s + self._rate * elapsed_s

    def elapsed_s(self, reading_s: float) -> float:
        return (reading_s - self._first_reading_s) / self._rate
