"""The table of what is done about a faulty device."""

from typing import NamedTuple

from onboard.types import Symptom


class Response(NamedTuple):
    """The steps in order: do without the reading, power-cycle, then set aside and retry.

    A device is acted on once it has `strikes`, over at least `patience_s`. Each sound reading
    takes back a tenth of a strike. The wait before a retry doubles each time.
    """

    strikes: int
    patience_s: float
    power_cycles: int
    first_retry_s: float


RESPONSES = {
    Symptom.STALE: Response(4, 2.0, 2, 600.0),
    Symptom.INVALID: Response(4, 2.0, 2, 600.0),
    Symptom.OUT_OF_LIMITS: Response(8, 2.0, 1, 1800.0),
    Symptom.INCONSISTENT: Response(8, 2.0, 0, 3600.0),
}

# By the start of the device's name. With no attitude control left, the mode machine goes safe.
FALLBACKS = {
    "star_tracker": "the other trackers, or else Sun, field and horizon",
    "gyro": "the dynamics and the wheels' tachometers",
    "wheel": "the other wheels",
    "coil": "the other coils",
    "magnetometer": "the field model",
    "sun_sensors": "the magnetometer and the trackers",
    "horizon_sensor": "the other sensors",
    "gnss": "the elements",
    "camera": "nothing: targets wait",
}

# Without power a camera loses what it has not saved, so a passing silence is waited out.
CAMERA_PATIENCE_S = 60.0
START_UP_S = 10.0  # A device may be silent for this long after it is switched on.
POWER_OFF_S = 3.0
TRIAL_S = 30.0
LONGEST_RETRY_S = 6 * 3600.0  # and after this long without a fault, its record is clean again


def fallback(device: str) -> str:
    return next(words for start, words in FALLBACKS.items() if device.startswith(start))
