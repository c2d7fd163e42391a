"""SGP4 mean elements, and the check that they describe an orbit."""

import math

from msgspec import Struct
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from config.errors import InputError

UNIX_EPOCH_JD = 2440587.5
_SGP4_EPOCH_UNIX_DAYS = -7306.0  # 1949-12-31T00:00Z
_ALTITUDE_RANGE_KM = (150.0, 2500.0)


class Elements(Struct, kw_only=True, frozen=True):
    name: str = ""
    catalog_number: int = 0
    epoch_utc_s: float
    inclination_deg: float
    raan_deg: float
    eccentricity: float
    argument_of_perigee_deg: float
    mean_anomaly_deg: float
    mean_motion_rev_day: float
    bstar: float

    @property
    def period_s(self) -> float:
        return 86400 / self.mean_motion_rev_day

    def satrec(self) -> Satrec:
        record = Satrec()
        record.sgp4init(
            WGS72,
            "i",
            0,
            self.epoch_utc_s / 86400 - _SGP4_EPOCH_UNIX_DAYS,
            self.bstar,
            0.0,
            0.0,
            self.eccentricity,
            math.radians(self.argument_of_perigee_deg),
            math.radians(self.inclination_deg),
            math.radians(self.mean_anomaly_deg),
            self.mean_motion_rev_day * math.tau / 1440,
            math.radians(self.raan_deg),
        )
        return record


def require_low_orbit(elements: Elements, utc_s: float) -> None:
    """Refuse elements that do not give a low Earth orbit for one revolution from `utc_s`.

    sgp4 can return an absurd radius with no error code, so the radius is checked as well.
    """
    if not (elements.mean_motion_rev_day > 0 and 0 <= elements.eccentricity < 1):
        raise InputError("the orbit is not physical: check the mean motion and the eccentricity")
    if not 0 <= elements.inclination_deg <= 180:
        raise InputError("the orbit is not physical: the inclination must be 0 to 180 deg")
    record = elements.satrec()
    low_km, high_km = _ALTITUDE_RANGE_KM
    age_days = (utc_s - elements.epoch_utc_s) / 86400
    for eighth in range(8):
        error, position_km, _ = record.sgp4_tsince(
            age_days * 1440 + eighth * elements.period_s / 480
        )
        where = f"{age_days:+.1f} days from the elements' epoch"
        if error:
            raise InputError(f"the orbit is not physical {where}: {SGP4_ERRORS[error]}")
        altitude_km = math.hypot(*position_km) - record.radiusearthkm
        if not low_km <= altitude_km <= high_km:
            raise InputError(
                f"the orbit is {altitude_km:.0f} km high {where}; "
                f"Onboard flies between {low_km:.0f} and {high_km:.0f} km"
            )
