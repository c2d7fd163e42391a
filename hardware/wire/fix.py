"""A GNSS receiver's fix, and its place in the Earth's frame."""

import math
from typing import NamedTuple

from bus.messages import GnssSolution, Vector

_WGS84_RADIUS_M = 6_378_137.0
_WGS84_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Fix(NamedTuple):
    """The height is above the ellipsoid."""

    utc_s: float
    lat_deg: float
    lon_deg: float
    height_m: float
    velocity_ned_m_s: Vector

    def solution(self) -> GnssSolution:
        lat_rad, lon_rad = math.radians(self.lat_deg), math.radians(self.lon_deg)
        sin_lat, cos_lat = math.sin(lat_rad), math.cos(lat_rad)
        sin_lon, cos_lon = math.sin(lon_rad), math.cos(lon_rad)
        normal_m = _WGS84_RADIUS_M / math.sqrt(1 - _WGS84_ECCENTRICITY_SQUARED * sin_lat**2)
        from_axis_m = (normal_m + self.height_m) * cos_lat
        z_m = (normal_m * (1 - _WGS84_ECCENTRICITY_SQUARED) + self.height_m) * sin_lat
        north_m_s, east_m_s, down_m_s = self.velocity_ned_m_s
        outward_m_s = -north_m_s * sin_lat - down_m_s * cos_lat
        return GnssSolution(
            utc_s=self.utc_s,
            position_itrs_m=(from_axis_m * cos_lon, from_axis_m * sin_lon, z_m),
            velocity_itrs_m_s=(
                outward_m_s * cos_lon - east_m_s * sin_lon,
                outward_m_s * sin_lon + east_m_s * cos_lon,
                north_m_s * cos_lat - down_m_s * sin_lat,
            ),
        )
