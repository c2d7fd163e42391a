"""The spacecraft's own clock, which starts wrong, drifts, and is never set."""

from config.scenario import TruthOverrides
from sim_bridge.randomness import RandomStream

# How far a caller may miss an instant through rounding: Unix seconds resolve to 2e-7.
ROUNDING_S = 1e-6
_OFFSET_SIGMA_S = 0.05
_DRIFT_SIGMA_PPM = 1.0


class SpacecraftClock:
    def __init__(self, start_utc_s: float, seed: int, truth: TruthOverrides) -> None:
        random = RandomStream(seed, "clock")
        self._start_utc_s = start_utc_s
        error_s, drift_ppm = _OFFSET_SIGMA_S * random.normal(), _DRIFT_SIGMA_PPM * random.normal()
        error_s = error_s if truth.clock_error_s is None else truth.clock_error_s
        drift_ppm = drift_ppm if truth.clock_drift_ppm is None else truth.clock_drift_ppm
        self._first_reading_s = start_utc_s + error_s
        self._rate = 1 + 1e-6 * drift_ppm

    def utc_s(self, elapsed_s: float) -> float:
        return self._start_utc_s + elapsed_s

    def reading_s(self, elapsed_s: float) -> float:
        return self._first_reading_s + self._rate * elapsed_s

    def elapsed_s(self, reading_s: float) -> float:
        return (reading_s - self._first_reading_s) / self._rate
