"""The period of free nutation at nadir."""

import numpy as np

from config.profile import Profile
from config.scenario import Initial
from ground.validation.comparison import ValidationResult
from ground.validation.flight import ScriptedFlight
from ground.validation.flown import FLOWN

_STEP_S = 1.0
_DURATION_S = 900.0
_TOLERANCE = 0.2


def nutation_period(a3: Profile) -> ValidationResult:
    flown = FLOWN.nutation
    initial = Initial(
        state="nadir", pitch_wheel_rpm=flown.wheel_rpm, nutation_deg=flown.amplitude_deg
    )
    flight = ScriptedFlight(a3, flown.start.timestamp(), initial, _STEP_S)
    flight.hold_pitch(_DURATION_S)

    swing_rad_s = np.array([row.rate_body_rad_s[0] for row in flight.rows])
    swing_rad_s -= swing_rad_s.mean()
    i = np.flatnonzero((swing_rad_s[:-1] < 0) & (swing_rad_s[1:] >= 0))
    rising_s = _STEP_S * (i + swing_rad_s[i] / (swing_rad_s[i] - swing_rad_s[i + 1]))
    return ValidationResult(
        "A3 nutation period",
        flown=flown.period_s,
        simulated=float(np.diff(rising_s).mean()),
        tolerance=_TOLERANCE * flown.period_s,
        unit="s",
        decimals=1,
    )
