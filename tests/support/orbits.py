"""Real orbits to test on, and made-up targets under them."""

import math

import erfa
import numpy as np

from config.elements import Elements
from config.scenario import Target
from config.shipped import STARTER_SCENARIO
from config.times import parse_utc
from gnc.environment.frames import EARTH_RADIUS_M, itrs_from_gcrs
from gnc.environment.orbit import Orbit
from gnc.guidance.pointing import Offset
from gnc.maths.quaternions import rotate
from gnc.maths.vectors import Z, dot


def _elements(epoch, inclination, raan, eccentricity, perigee, anomaly, motion, bstar):
    return Elements(
        epoch_utc_s=parse_utc(epoch),
        inclination_deg=inclination,
        raan_deg=raan,
        eccentricity=eccentricity,
        argument_of_perigee_deg=perigee,
        mean_anomaly_deg=anomaly,
        mean_motion_rev_day=motion,
        bstar=bstar,
    )


# From the US public catalogue.
ELEMENTS = {
    "lapan-a1": _elements(
        "2010-07-10T21:05:57.8Z", 97.758, 240.8733, 0.001482, 97.2223, 263.0655, 14.80309176, 3.2e-6
    ),
    "lapan-a2": _elements(
        "2019-09-08T06:41:27.6Z", 5.9966, 194.8042, 0.001365, 232.105, 127.7806, 14.76614019, 1.7e-5
    ),
    "lapan-a3": _elements(
        "2019-09-09T11:27:35.3Z", 97.3524, 309.1142, 0.0015, 106.7199, 349.4419, 15.1974001, 1.4e-5
    ),
    "diwata-2": _elements(
        "2020-03-23T03:20:39.7Z", 97.8707, 201.6116, 0.001151, 99.8982, 260.3559, 14.9160988, -2e-5
    ),
}
STARTER = str(STARTER_SCENARIO.with_name("spacecraft.toml"))  # what `onboard init` writes
ELEMENTS[STARTER] = ELEMENTS["lapan-a3"]
ELEMENTS["agile-tdi"] = ELEMENTS["diwata-2"]  # 600 km, as in its paper

# Two sets of each that are 24 days apart: the old one, and the one that stands for the truth.
OLD_AND_TRUE = {
    "lapan-a3": (
        _elements(
            "2026-07-23T20:52:38.871Z",
            97.151,
            199.8193,
            0.0008492,
            237.5813,
            122.4609,
            15.33319162,
            1.1348e-4,
        ),
        _elements(
            "2026-08-16T07:08:15.161Z",
            97.1536,
            222.4959,
            0.0010955,
            150.2621,
            209.9247,
            15.33437842,
            6.2086e-5,
        ),
    ),
    "diwata-2": (
        _elements(
            "2020-02-28T11:01:01.937Z",
            97.8693,
            177.9711,
            0.0009963,
            172.6097,
            187.524,
            14.91605919,
            -2.0848e-5,
        ),
        ELEMENTS["diwata-2"],
    ),
}


def sun_elevation_deg(elements, utc_s):
    orbit_state = Orbit(elements).at(utc_s)
    return math.degrees(math.asin(-dot(orbit_state.sun_gcrs, orbit_state.nadir_gcrs)))


def target_abeam(elements, utc_s, roll_deg, name="target", **wishes):
    """The place that the camera sees at this time and roll."""
    orbit_state = Orbit(elements).at(utc_s)
    sight = np.array(
        rotate(Offset(math.radians(roll_deg)).reference(orbit_state).q_gcrs_from_body, Z)
    )
    to_itrs = itrs_from_gcrs(np.array([utc_s]))[0]
    range_m = math.hypot(*orbit_state.position_gcrs_m) - EARTH_RADIUS_M
    for _ in range(20):
        lon, lat, height_m = erfa.gc2gd(
            1, to_itrs @ (orbit_state.position_gcrs_m + range_m * sight)
        )
        range_m += 0.8 * height_m
    return Target(name=name, lat_deg=math.degrees(lat), lon_deg=math.degrees(lon), **wishes)


def random_pass(elements, rng, count=3, max_roll_deg=28, gaps_s=(75, 240)):
    """Targets in daylight on one pass within two days of the epoch, and their times."""
    for _ in range(5000):
        first_utc_s = elements.epoch_utc_s + rng.uniform(-2, 2) * 86400
        times = first_utc_s + np.cumsum([0, *rng.uniform(*gaps_s, count - 1)])
        if all(sun_elevation_deg(elements, utc_s) > 14 for utc_s in times):
            rolls_deg = rng.uniform(-max_roll_deg, max_roll_deg, count)
            targets = [
                target_abeam(elements, utc_s, roll_deg, f"place {n}")
                for n, (utc_s, roll_deg) in enumerate(zip(times, rolls_deg, strict=True), 1)
            ]
            return tuple(targets), times.tolist()
    raise ValueError("this orbit has no daylight under it")
