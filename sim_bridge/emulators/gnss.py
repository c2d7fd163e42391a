"""A GNSS receiver that sends each epoch unasked, as UBX NAV-PVT or as NMEA RMC and GGA."""

import math
import struct
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Literal, NamedTuple

import erfa

from bus.messages import GnssFix, GnssSolution, Message
from sim_bridge.emulators.cable import Cable
from sim_bridge.emulators.emulator import SerialEmulator
from sim_bridge.kernel.vectors import cross, dot

Language = Literal["ubx", "nmea"]

_WGS84 = 1
_GEOID_M = 17.3  # Any value will do, but none would hide a reader that left it out.


class _Epoch(NamedTuple):
    utc_s: float
    lat_deg: float
    lon_deg: float
    height_m: float
    north_m_s: float
    east_m_s: float
    down_m_s: float


class GnssEmulator(SerialEmulator):
    def __init__(self, cable: Cable, language: Language) -> None:
        super().__init__(cable, "gnss")
        self._write = _nav_pvt if language == "ubx" else _sentences

    def sense(self, reports: Mapping[str, Message]) -> None:
        if isinstance(fix := reports.get("gnss"), GnssFix):
            self.cable.send(self._write(_geodetic(fix.solution) if fix.solution else None))


def _geodetic(solution: GnssSolution) -> _Epoch:
    lon_rad, lat_rad, height_m = map(float, erfa.gc2gd(_WGS84, solution.position_itrs_m))
    x, y, z = map(float, erfa.s2c(lon_rad, lat_rad))
    east, velocity_m_s = (-math.sin(lon_rad), math.cos(lon_rad), 0.0), solution.velocity_itrs_m_s
    return _Epoch(
        solution.utc_s,
        math.degrees(lat_rad),
        math.degrees(lon_rad),
        height_m,
        dot(cross((x, y, z), east), velocity_m_s),
        dot(east, velocity_m_s),
        -dot((x, y, z), velocity_m_s),
    )


def _nav_pvt(epoch: _Epoch | None) -> bytes:
    payload = bytearray(92)
    if epoch:
        second_s = round(epoch.utc_s)  # The nanoseconds have either sign.
        date = datetime.fromtimestamp(second_s, UTC).timetuple()[:6]
        struct.pack_into("<H5BB", payload, 4, *date, 0b111)
        struct.pack_into("<iBBxB", payload, 16, round((epoch.utc_s - second_s) * 1e9), 3, 1, 9)
        place = epoch.lon_deg * 1e7, epoch.lat_deg * 1e7, epoch.height_m * 1e3
        struct.pack_into("<3i", payload, 24, *map(round, place))
        struct.pack_into("<3i", payload, 48, *(round(speed * 1e3) for speed in epoch[4:]))
    body = struct.pack("<BBH", 0x01, 0x07, len(payload)) + payload
    first = second = 0
    for byte in body:
        first += byte
        second += first
    return b"\xb5\x62" + body + bytes([first % 256, second % 256])


def _sentences(epoch: _Epoch | None) -> bytes:
    if epoch is None:
        return _sentence("GNRMC,,V,,,,,,,,,,N,V") + _sentence("GNGGA,,,,,,0,00,99.99,,,,,,")
    when = datetime.fromtimestamp(round(epoch.utc_s, 3), UTC)
    time = f"{when:%H%M%S}.{when.microsecond // 1000:03d}"
    place = f"{_minutes(epoch.lat_deg, 2, 'NS')},{_minutes(epoch.lon_deg, 3, 'EW')}"
    knots = math.hypot(epoch.north_m_s, epoch.east_m_s) * 3.6 / 1.852
    course_deg = math.degrees(math.atan2(epoch.east_m_s, epoch.north_m_s)) % 360
    rmc = f"GNRMC,{time},A,{place},{knots:.3f},{course_deg:.2f},{when:%d%m%y},,,A,V"
    gga = f"GNGGA,{time},{place},1,09,1.00,{epoch.height_m - _GEOID_M:.1f},M,{_GEOID_M},M,,"
    return _sentence(rmc) + _sentence(gga)


def _minutes(angle_deg: float, digits: int, letters: str) -> str:
    degrees, rest = divmod(round(abs(angle_deg) * 6_000_000), 6_000_000)
    return f"{degrees:0{digits}d}{rest / 100_000:08.5f},{letters[angle_deg < 0]}"


def _sentence(text: str) -> bytes:
    checksum = 0
    for byte in text.encode():
        checksum ^= byte
    return f"${text}*{checksum:02X}\r\n".encode()
