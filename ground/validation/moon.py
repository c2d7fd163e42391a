"""Where the Moon lies from the spacecraft, by the models that score a picture of it."""

import erfa
import numpy as np

from ground.validation.flown import MoonDirection
from ground.validation.result import ValidationResult
from sim_bridge import earth
from sim_bridge.imaging.sky import ra_dec_deg, topocentric

_TOLERANCE_DEG = 0.01


def moon_direction(flown: MoonDirection) -> list[ValidationResult]:
    """The tables' coordinates are of date, so the direction is turned there from GCRS."""
    utc_s = flown.time.timestamp()
    spacecraft_gcrs_m = earth.place_gcrs_m(flown.lat_deg, flown.lon_deg, flown.alt_km * 1e3, utc_s)
    (moon_gcrs_m,) = earth.moon_gcrs_m(np.array([utc_s])).tolist()
    julian_tt = erfa.taitt(*erfa.utctai(*earth.julian(np.array(utc_s))))
    sight_of_date = erfa.pnm06a(*julian_tt) @ topocentric(moon_gcrs_m, spacecraft_gcrs_m)
    ra_deg, dec_deg = ra_dec_deg(sight_of_date.tolist())
    name = f"Moon from A2 {flown.time:%Y-%m-%d}"
    return [
        ValidationResult(f"{name}, RA", flown.ra_deg, ra_deg, _TOLERANCE_DEG, "deg", decimals=4),
        ValidationResult(f"{name}, Dec", flown.dec_deg, dec_deg, _TOLERANCE_DEG, "deg", decimals=4),
    ]
