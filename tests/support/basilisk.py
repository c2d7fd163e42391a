"""What the tests on Basilisk share. It is an extra, so they are skipped without it."""

from importlib.util import find_spec

import numpy as np
import pytest

needs_basilisk = pytest.mark.skipif(
    not find_spec("Basilisk"), reason="the extra `basilisk` is not installed: make install-all"
)
BALANCED = {"wheel_static_imbalance_kg_m": 0.0, "wheel_dynamic_imbalance_kg_m2": 0.0}


def strongest_tone(values, step_s, above_hz):
    """The frequency and amplitude of the highest peak in the spectrum of even samples."""
    places = np.linspace(-1, 1, len(values))
    window, size = np.hanning(len(values)), 16 * len(values)
    swings = values - np.polyval(np.polyfit(places, values, 3), places)
    amplitudes = 2 * np.abs(np.fft.rfft(swings * window, size)) / window.sum()
    frequencies_hz = np.fft.rfftfreq(size, step_s)
    peak = np.argmax(amplitudes * (frequencies_hz > above_hz))
    return float(frequencies_hz[peak]), float(amplitudes[peak])
