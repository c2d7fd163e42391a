"""Places on the map, from the elements on the bus: the ground track and rough footprints."""

import math
from typing import NamedTuple

import erfa
import numpy as np

from bus.messages import CameraTrigger
from config.elements import Elements
from gnc.environment import ephemeris
from gnc.environment.frames import EARTH_RADIUS_M, place_itrs_m, zenith_itrs
from gnc.maths.vectors import Array

_TRACK_STEP_S = 20.0

Outline = list[tuple[float, float]]  # (lat_deg, lon_deg); longitudes may run past 180


class TrackPoint(NamedTuple):
    utc_s: float
    lat_deg: float
    lon_deg: float
    sunlit: bool


def ground_track(elements: Elements, utc_s: float) -> list[TrackPoint]:
    """From half an orbit ago to one and a half ahead. It may raise `OrbitLostError`."""
    times_s = utc_s + np.arange(-0.5 * elements.period_s, 1.5 * elements.period_s, _TRACK_STEP_S)
    track = ephemeris.propagate(elements, times_s)
    lon_rad, lat_rad, _ = erfa.gc2gd(1, track.itrs(track.position_gcrs_m))
    lat_deg, lon_deg = np.degrees((lat_rad, lon_rad)).round(3).tolist()
    sunlit = (track.sunlit(ephemeris.sun_gcrs(times_s)) > 0).tolist()
    return list(map(TrackPoint, times_s.round(1).tolist(), lat_deg, lon_deg, sunlit))


def subsolar_point_deg(elements: Elements, utc_s: float) -> tuple[float, float]:
    times_s = np.array([utc_s])
    x, y, z = ephemeris.propagate(elements, times_s).itrs(ephemeris.sun_gcrs(times_s))[0]
    return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))


def footprint(elements: Elements, field_of_view_deg: float, trigger: CameraTrigger) -> Outline:
    """What a trigger is meant to cover: its area, or else a rectangle along the track."""
    if area := trigger.area:
        sides_m = area.length_km * 1e3, area.width_km * 1e3
        return _rectangle(area.lat_deg, area.lon_deg, math.radians(area.azimuth_deg), *sides_m)
    track = ephemeris.propagate(
        elements, trigger.trigger_time_s + trigger.duration_s / 2 + np.array([0.0, 1.0])
    )
    here_m, next_m = track.itrs(track.position_gcrs_m)
    place_m = place_itrs_m([trigger.lat_deg], [trigger.lon_deg], [trigger.alt_m])
    up: Array = zenith_itrs(place_m)[0]
    lon_rad = math.radians(trigger.lon_deg)
    east = np.array([-math.sin(lon_rad), math.cos(lon_rad), 0.0])
    sight_m = here_m - place_m[0]
    range_m = float(np.linalg.norm(sight_m))
    side_m = 2 * range_m * math.tan(math.radians(field_of_view_deg) / 2)
    ground_m_s = (next_m - here_m) * EARTH_RADIUS_M / np.linalg.norm(here_m)
    run_m = 0.0 if trigger.video else float(np.linalg.norm(ground_m_s)) * trigger.duration_s
    return _rectangle(
        trigger.lat_deg,
        trigger.lon_deg,
        math.atan2(ground_m_s @ east, ground_m_s @ np.cross(up, east)),
        run_m if trigger.line_rate_hz and run_m else side_m + run_m,
        side_m / max(0.1, float(sight_m @ up) / range_m),
    )


def _rectangle(
    lat_deg: float, lon_deg: float, azimuth_rad: float, length_m: float, width_m: float
) -> Outline:
    cos, sin = math.cos(azimuth_rad), math.sin(azimuth_rad)
    deg_per_m = math.degrees(1 / EARTH_RADIUS_M)
    stretch = 1 / max(0.01, math.cos(math.radians(lat_deg)))
    return [
        (
            lat_deg + deg_per_m * (along * length_m * cos - across * width_m * sin),
            lon_deg + deg_per_m * (along * length_m * sin + across * width_m * cos) * stretch,
        )
        for along, across in ((0.5, 0.5), (0.5, -0.5), (-0.5, -0.5), (-0.5, 0.5))
    ]
