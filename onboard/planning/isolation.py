"""Finds the order that makes the planner fail, so that the others can still be planned."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import erfa
from msgspec.structs import replace

from bus.messages import TargetRequest
from onboard.planning.plan import Plan, PlanRequest
from onboard.planning.planner import make_plan
from onboard.planning.problem import Sliced
from onboard.planning.target_book import Order

_PROBE_AHEAD_S = 3 * 3600.0


class PlanningFailure(NamedTuple):
    """With no `target`, the planner fails whatever it is asked."""

    error: Exception
    target: str | None


def plan_or_isolate(request: PlanRequest) -> Sliced[Plan | PlanningFailure]:
    """The order at fault ends the shortest list that fails, which bisection finds."""
    try:
        return (yield from make_plan(request))
    except Exception as error:
        general = PlanningFailure(error, None)
    try:
        yield from make_plan(_probe(request))
    except Exception:
        return general
    sound, failing = 0, len(request.orders) + 1
    while failing - sound > 1:
        count = (sound + failing) // 2
        if (yield from _can_plan(request, request.orders[:count])):
            sound = count
        else:
            failing = count
    if failing > len(request.orders):
        return general
    return general._replace(target=request.orders[failing - 1].request.name)


def _can_plan(request: PlanRequest, orders: Sequence[Order]) -> Sliced[bool]:
    try:
        yield from make_plan(request._replace(orders=orders))
    except Exception:
        return False
    return True


def _probe(request: PlanRequest) -> PlanRequest:
    """A plain spot on the ground track, which any sound planner can take."""
    orbit, utc_s = request.orbit, request.now_utc_s + _PROBE_AHEAD_S
    position_itrs_m = orbit.itrs_from_gcrs(utc_s, orbit.at(utc_s).position_gcrs_m)
    lon_deg, lat_deg = map(math.degrees, erfa.gc2gd(erfa.WGS84, position_itrs_m)[:2])
    spot = Order(TargetRequest(name="probe", lat_deg=lat_deg, lon_deg=lon_deg), 1)
    any_light = replace(request.parameters, min_sun_elevation_deg=-90.0)
    return request._replace(orders=[spot], parameters=any_light, kept=None, promised=())
