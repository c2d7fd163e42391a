"""First come, first served: each target gets the earliest pass that is still free."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from bus.messages import TargetRequest
from config.profile import FlightParameters
from gnc.access import GroundTrack
from gnc.agility import Agility
from gnc.frames import place_itrs_m
from gnc.orbit import Orbit
from gnc.vectors import Vec, vec
from onboard.target_book import TargetBook

HORIZON_S = 86400.0


class Shot(NamedTuple):
    utc_s: float
    roll_rad: float
    request: TargetRequest
    place_itrs_m: Vec


def make_plan(
    book: TargetBook,
    orbit: Orbit,
    agility: Agility,
    parameters: FlightParameters,
    from_utc_s: float,
) -> list[Shot]:
    orders = list(book.orders.values())
    if not orders:
        return []
    places_m = place_itrs_m(
        *zip(
            *((o.request.lat_deg, o.request.lon_deg, o.request.alt_m) for o in orders), strict=True
        )
    )
    found = GroundTrack(orbit, from_utc_s, from_utc_s + HORIZON_S).opportunities(places_m)
    shots: list[Shot] = []
    wanted = [order.remaining for order in orders]
    for i in np.argsort(found.place, kind="stable").tolist():
        place, utc_s, roll_rad = found.place[i], float(found.utc_s[i]), float(found.roll_rad[i])
        request = orders[place].request
        limit_deg = request.max_off_nadir_deg
        limit_deg = min(parameters.max_off_nadir_deg, math.inf if limit_deg is None else limit_deg)
        if (
            not wanted[place]
            or abs(roll_rad) > math.radians(limit_deg)
            or found.sun_elevation_rad[i] < math.radians(parameters.min_sun_elevation_deg)
            or not (request.not_before_utc_s or -math.inf) <= utc_s
            or not utc_s <= (request.not_after_utc_s or math.inf)
        ):
            continue
        slot = bisect_left(shots, utc_s, key=lambda shot: shot.utc_s)
        if all(
            abs(utc_s - other.utc_s) >= agility.roll_s(roll_rad - other.roll_rad)
            for other in shots[max(0, slot - 1) : slot + 1]
        ):
            shots.insert(slot, Shot(utc_s, roll_rad, request, vec(places_m[place])))
            wanted[place] -= 1
    return shots
