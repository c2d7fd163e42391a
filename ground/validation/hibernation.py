"""The axis about which the body spins once everything is switched off."""

import math

import numpy as np

from bus.messages import Vector
from config.profile import Profile
from config.scenario import Initial
from ground.validation.comparison import ValidationResult
from ground.validation.flight import ScriptedFlight
from ground.validation.flown import FLOWN, Spin

_STEP_S = 2.0
_RUN_DOWN_S = 3600.0  # friction stops the wheel in about a third of this
_MEASURING_S = 3600.0
_TOLERANCE_DEG = 0.5


def spin_axis(profile: Profile, spin: Spin) -> ValidationResult:
    x, y, z = mean_spin_body_rad_s(profile, spin)
    return ValidationResult(
        f"{spin.label} spin axis from +y in hibernation",
        flown=spin.cone_deg,
        simulated=math.degrees(math.atan2(math.hypot(x, z), y)),
        tolerance=_TOLERANCE_DEG,
        unit="deg",
        decimals=2,
    )


def mean_spin_body_rad_s(profile: Profile, spin: Spin) -> Vector:
    """The centre of the cone that the rate describes, after the wheel has run down from nadir."""
    # The orbit hardly matters, and A1's earliest elements are years after its measurement.
    start_utc_s = FLOWN.elements_near(profile.name, spin.start.timestamp()).epoch_utc_s
    flight = ScriptedFlight(profile, start_utc_s, Initial(state="nadir"), _STEP_S)
    flight.switch_all_off()
    flight.wait(_RUN_DOWN_S)
    first = len(flight.rows)
    flight.wait(_MEASURING_S)
    x, y, z = np.mean([row.rate_body_rad_s for row in flight.rows[first:]], axis=0).tolist()
    return x, y, z
