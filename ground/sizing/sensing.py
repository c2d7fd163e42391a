"""Rules for what the sensors cover, and for the pointing that they allow."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from gnc.environment.frames import EARTH_RADIUS_M, units
from gnc.estimation.triad import light_body
from gnc.guidance.pointing import NADIR
from gnc.guidance.star_visibility import best_clearance_rad, clearance_rad
from gnc.maths.quaternions import rotate
from gnc.maths.vectors import angle_rad, vec
from gnc.spacecraft import sphere_points
from ground.sizing.rule import STEP_S, Limit, RuleResult, SizingCase, recommend, require

_GOOD_SUN_DEG = 10.0
# The rest of the pointing budget, 1 sigma on each axis, as the simulator draws it.
_ALIGNMENT_DEG = math.hypot(0.02, 0.005)
_ELEMENTS_ERROR_M = 1000.0  # along the track, when they are fresh
_FIXES_AVERAGED = 10


def sensor_rules(case: SizingCase) -> Iterator[RuleResult]:
    profile, trackers = case.profile, case.profile.star_trackers
    yield recommend(
        "sensors.sun",
        f"sky in which the cells find the Sun to {_GOOD_SUN_DEG:g} deg",
        Limit(_sun_coverage_percent(case), "at least", 90, "%"),
        advice="A wake-up or safe mode may have to wait for the Sun. Add sun_sensors.normals: "
        "opposite pairs on three axes see everything.",
    )
    yield recommend(
        "sensors.magnetometer",
        "magnetometers",
        Limit(profile.magnetometer is not None, "at least", 1, ""),
        advice="A tumble beyond what the wheels take up cannot be shed. Add [magnetometer].",
    )
    is_open = [best_clearance_rad(trackers, [orbit_state]) > 0 for orbit_state in case.orbit_states]
    yield require(
        "sensors.stars",
        "time in which some attitude shows stars",
        Limit(100 * float(np.mean(is_open)), "at least", 25, "%"),
        advice="Sun, Earth and Moon close the sky. Narrow the exclusion angles of star_trackers.",
    )
    yield recommend(
        "sensors.tracker_rate",
        "rate that a tracker follows, against nadir's",
        Limit(trackers.max_rate_deg_s, "at least", 360 / case.period_s, "deg/s"),
        advice="Pictures would be flown on the gyros. Raise star_trackers.max_rate_deg_s.",
    )
    yield _pointing(case, is_open)


def _sun_coverage_percent(case: SizingCase) -> float:
    normals, suns_body = case.profile.sun_sensors.normals, sphere_points(300)
    cells = np.maximum(suns_body @ units(np.array(normals, float)).T, 0)
    found = 0
    for sun_body, illumination in zip(suns_body, cells.tolist(), strict=True):
        if light := light_body(normals, illumination):
            found += math.degrees(angle_rad(light, vec(sun_body))) <= _GOOD_SUN_DEG
    return 100 * found / len(suns_body)


def _coast_s(case: SizingCase, is_open: list[bool]) -> float:
    """How long the gyros carry a typical picture by day, after the last sight of stars."""
    trackers, looks = case.profile.star_trackers, case.craft.tracker_boresights_body.values()
    sees = [
        any(clearance_rad(trackers, s, rotate(NADIR.attitude(s), look)) > 0 for look in looks)
        for s in case.orbit_states
    ]
    follows = trackers.max_rate_deg_s >= 360 / case.period_s
    if follows and np.mean(np.array(sees)[case.sunlit]) >= 0.5:
        return trackers.period_s + trackers.latency_s
    closed_s = max((STEP_S * len(list(run)) for o, run in groupby(is_open) if not o), default=0.0)
    return case.agility.any_turn_s + closed_s / 2


def _pointing(case: SizingCase, is_open: list[bool]) -> RuleResult:
    """The root sum of squares of what moves the picture, about both axes together."""
    profile, gyros, trackers = case.profile, case.profile.gyros, case.profile.star_trackers
    coast_h = _coast_s(case, is_open) / 3600
    drift_deg = math.hypot(
        gyros.bias_deg_h * coast_h, gyros.random_walk_deg_sqrt_h * math.sqrt(coast_h)
    )
    # The turn about a lone tracker's boresight is known less well, and tilts the camera.
    looks = list(case.craft.tracker_boresights_body.values())
    about_arcsec = trackers.noise_about_arcsec * math.hypot(*looks[0][:2]) * (len(looks) == 1)
    stars_arcsec = math.hypot(math.sqrt(2) * trackers.noise_across_arcsec, about_arcsec)
    position_m = profile.gnss.position_noise_m if profile.gnss else _ELEMENTS_ERROR_M
    terms_deg = {
        f"the gyros' drift in {3600 * coast_h:.0f} s without stars: fit better gyros, or mount a "
        "tracker where it sees stars at nadir": math.sqrt(2) * drift_deg,
        "the trackers' noise: fit a better or a second one": (
            stars_arcsec / 3600 / math.sqrt(_FIXES_AVERAGED)
        ),
        "the position: add or improve [gnss]": math.degrees(
            position_m / (case.radius_m - EARTH_RADIUS_M)
        ),
        "the camera's alignment, which is taken as 0.02 deg": math.sqrt(2) * _ALIGNMENT_DEG,
    }
    cause, largest_deg = max(terms_deg.items(), key=lambda term: term[1])
    return require(
        "sensors.pointing",
        "pointing error, RMS",
        Limit(math.hypot(*terms_deg.values()), "at most", profile.camera.pointing_need_deg, "deg"),
        advice=f"Pictures would be withheld or miss. The largest part, {largest_deg:.2g} deg, is "
        f"{cause}. Or relax camera.pointing_need_deg.",
    )
