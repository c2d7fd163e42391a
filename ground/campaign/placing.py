"""Made-up targets under the track: the places that the camera would see at drawn times."""

import math

import erfa

from config.errors import InputError, located
from config.scenario import Scenario, Target
from config.schema import convert
from gnc.environment.orbit import Orbit
from gnc.guidance.ground_sight import ground_point_itrs_m
from gnc.guidance.pointing import Offset
from gnc.maths.vectors import dot, norm
from ground.campaign.design import TargetPlacement
from ground.campaign.spreads import RandomSource, Spreads, draw_table

_WGS84 = 1
# Targets keep this far inside the limits, so that the orbit's error cannot put one outside.
_ROLL_MARGIN_DEG = 2.0
_SUN_MARGIN_DEG = 2.0
_TIME_TO_FINISH_S = 30.0


def place_targets(
    scenario: Scenario, spreads: Spreads, random_source: RandomSource
) -> tuple[Target, ...]:
    """Empty if one of them would have too little Sun. Each may be taken only within the run."""
    first = _draw(scenario, spreads, random_source)
    orbit, utc_s = Orbit(scenario.elements), scenario.start_utc_s + first.first_at_s
    least_sun_deg = scenario.profile.flight.min_sun_elevation_deg + _SUN_MARGIN_DEG
    targets = []
    for number in range(1, first.count + 1):
        own = _draw(scenario, spreads, _for_target(number, random_source))
        orbit_state = orbit.at(utc_s)
        q_gcrs_from_body = Offset(math.radians(own.roll_deg)).attitude(orbit_state)
        place_itrs_m = ground_point_itrs_m(orbit, orbit_state, q_gcrs_from_body, 0.0)
        sun_sine = dot(orbit.itrs_from_gcrs(utc_s, orbit_state.sun_gcrs), place_itrs_m)
        if sun_sine / norm(place_itrs_m) < math.sin(math.radians(least_sun_deg)):
            return ()
        lon_rad, lat_rad, _ = erfa.gc2gd(_WGS84, place_itrs_m)
        target = Target(
            name=f"target {number}",
            lat_deg=round(math.degrees(lat_rad), 5),
            lon_deg=round(math.degrees(lon_rad), 5),
            not_after_utc_s=scenario.start_utc_s + scenario.duration_s,
        )
        targets.append(target)
        utc_s += own.gap_s
    return tuple(targets)


def require_room(scenario: Scenario, spreads: Spreads, random_source: RandomSource) -> None:
    placement = _draw(scenario, spreads, random_source)
    needed_s = placement.first_at_s + (placement.count - 1) * placement.gap_s + _TIME_TO_FINISH_S
    if needed_s > scenario.duration_s:
        raise InputError(
            f"campaign.targets: the last target can come after the run's "
            f"{scenario.duration_s:.0f} s; lengthen the run, or lower count, first_at_s or gap_s"
        )


def _for_target(number: int, random_source: RandomSource) -> RandomSource:
    return lambda key: random_source(f"{number}/{key}")


def _draw(scenario: Scenario, spreads: Spreads, random_source: RandomSource) -> TargetPlacement:
    reach_deg = max(scenario.profile.flight.max_off_nadir_deg - _ROLL_MARGIN_DEG, 0.0)
    defaults = {
        "count": 1,
        "first_at_s": {"min": 900, "max": 1200},
        "gap_s": {"min": 75, "max": 240},
        "roll_deg": {"min": -reach_deg, "max": reach_deg},
    }
    with located("campaign.targets"):
        return convert(
            draw_table({**defaults, **spreads}, TargetPlacement, random_source), TargetPlacement
        )
