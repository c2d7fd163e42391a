"""SGP4 mean elements, and the check that they describe an orbit."""

import math
from collections.abc import Iterable

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from config.errors import InputError

UNIX_EPOCH_JD = 2440587.5
_SGP4_EPOCH_UNIX_DAYS = -7306.0  # 1949-12-31T00:00Z
_ALTITUDE_RANGE_KM = (150.0, 2500.0)
_MAX_REVOLUTIONS = 96
_SAMPLES_PER_REVOLUTION = 32  # finds perigee to 0.5% of the height's swing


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


class DamagedSet(Struct, frozen=True):
    """An element set that cannot be read, with what can still be told of whose it is."""

    name: str
    catalog_numbers: tuple[int, ...]
    cause: str


def nearest_set(sets: Iterable[Elements], utc_s: float) -> Elements:
    return min(sets, key=lambda elements: abs(elements.epoch_utc_s - utc_s))


def require_low_orbit(elements: Elements, utc_s: float, span_s: float = 0.0) -> None:
    """Refuse elements that leave low Earth orbit between their epoch and `utc_s + span_s`.

    The whole stretch counts, and a revolution more: long after a satellite has come down, SGP4's
    drag series gives it a plausible height again. sgp4 can also return an absurd radius with no
    error code. The work is bounded at about 3,000 evaluations, whatever the age.
    """
    if not (elements.mean_motion_rev_day > 0 and 0 <= elements.eccentricity < 1):
        raise InputError("the orbit is not physical: check the mean motion and the eccentricity")
    if not 0 <= elements.inclination_deg <= 180:
        raise InputError("the orbit is not physical: the inclination must be 0 to 180 deg")
    record = elements.satrec()
    age_s = utc_s - elements.epoch_utc_s
    # Deep-space elements are too high at their epoch, and cost more the older they are.
    stretch_s = (0.0, 0.0) if record.method == "d" else (min(age_s, 0.0), max(age_s + span_s, 0.0))
    days = _sample_times_s(*stretch_s, elements.period_s) / 86400
    errors, positions_km, _ = record.sgp4_array(
        np.full_like(days, record.jdsatepoch), record.jdsatepochF + days
    )
    altitudes_km = np.hypot.reduce(positions_km, axis=1) - record.radiusearthkm
    low_km, high_km = _ALTITUDE_RANGE_KM
    bad = np.flatnonzero((errors != 0) | ~((low_km <= altitudes_km) & (altitudes_km <= high_km)))
    if not bad.size:
        return
    first = bad[np.argmin(np.abs(days[bad]))]
    where = f"{days[first]:+.1f} days from the elements' epoch"
    if errors[first]:
        raise InputError(f"the orbit is not physical {where}: {SGP4_ERRORS[errors[first]]}")
    fallen = altitudes_km[first] < low_km and days[first] * 86400 > elements.period_s
    raise InputError(
        f"the orbit is {altitudes_km[first]:.0f} km high {where}"
        f"{', so by these elements the satellite comes down' if fallen else ''}; "
        f"Onboard flies between {low_km:.0f} and {high_km:.0f} km"
    )


def _sample_times_s(first_s: float, last_s: float, period_s: float) -> NDArray[np.float64]:
    """Whole revolutions, spread evenly: perigee comes in each, and its height changes slowly."""
    revolutions = (last_s - first_s) / period_s + 1
    count = math.ceil(revolutions) if revolutions < _MAX_REVOLUTIONS else _MAX_REVOLUTIONS
    starts_s = np.linspace(first_s, last_s, count)
    return np.add.outer(starts_s, np.linspace(0, period_s, _SAMPLES_PER_REVOLUTION)).ravel()
