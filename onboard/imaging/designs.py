"""Chooses how a pass of a ground target is flown."""

import math
from collections.abc import Generator

from config.profile import Camera
from gnc.access import Abeam
from gnc.frames import EARTH_GM_M3_S2, EARTH_RADIUS_M, EARTH_RATE_RAD_S
from gnc.orbit import Orbit
from gnc.route_search import RouteSearch
from gnc.scan_patterns import survey
from gnc.tdi import top_ground_speed_m_s
from onboard.imaging.manoeuvres import design_inertial, design_scripted
from onboard.imaging.programme import Brief, Design
from onboard.imaging.scans import design_scan
from onboard.imaging.spots import design_spot

_LOWER_THAN_MEAN_M = 15e3  # for mountains, and the orbit's ripple about its mean elements


def may_outrun_camera(camera: Camera, orbit: Orbit) -> bool:
    """Whether the ground might anywhere sweep past a fixed roll too fast for the camera."""
    elements = orbit.elements
    axis_m = math.cbrt(EARTH_GM_M3_S2 * (elements.period_s / math.tau) ** 2)
    perigee_m = axis_m * (1 - elements.eccentricity)
    rate_rad_s = math.sqrt(EARTH_GM_M3_S2 * (2 / perigee_m - 1 / axis_m)) / perigee_m
    inclination_rad = math.radians(elements.inclination_deg)
    sweep_m_s = EARTH_RADIUS_M * math.hypot(
        rate_rad_s - EARTH_RATE_RAD_S * math.cos(inclination_rad),
        EARTH_RATE_RAD_S * math.sin(inclination_rad),
    )
    return sweep_m_s > top_ground_speed_m_s(camera, perigee_m - EARTH_RADIUS_M - _LOWER_THAN_MEAN_M)


def design_pass(
    brief: Brief, search: RouteSearch, abeam: Abeam, ready_utc_s: float
) -> Generator[None, None, Design]:
    """It yields about every millisecond, and raises UnflyableError."""
    site = survey(search.orbit, brief.place_itrs_m, brief.request.alt_m, abeam)
    too_fast = site.sweep_m_s > top_ground_speed_m_s(brief.camera, site.range_m)
    if brief.request.pattern != "spot" or too_fast:
        return (yield from design_scan(brief, site, search))
    match brief.parameters.off_nadir_manoeuvre:
        case "slew":
            return design_spot(brief, abeam)
        case "inertial":
            return design_inertial(brief, search.orbit, abeam, ready_utc_s)
        case _:
            return design_scripted(brief, abeam)
