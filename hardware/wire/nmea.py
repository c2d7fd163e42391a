"""Fixes out of an NMEA stream, from the RMC and GGA sentences of each epoch."""

import math
import re
from datetime import UTC, datetime

from pynmeagps import NMEAMessage, NMEAParseError, NMEAReader, NMEATypeError

from hardware.wire.fix import Fix

_SENTENCE = re.compile(rb"\$G[A-Z](?:RMC|GGA),[-0-9A-Z.,]{0,120}\*[0-9A-Fa-f]{2}")
_LONGEST_SENTENCE_BYTES = 130
_KNOT_M_S = 1852 / 3600
_LONGEST_CLIMB_S = 10.0
_SATELLITE_FIXES = (1, 2, 3, 4, 5)  # GGA's other qualities are estimated, manual or simulated


class Parser:
    """The sentences have no vertical speed. It comes from two heights, so a first fix is nil."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._latest: dict[str, NMEAMessage] = {}
        self._before: Fix | None = None

    def feed(self, data: bytes) -> list[Fix | None]:
        """One entry for each epoch that `data` completes: nil if the receiver has no fix."""
        stream, at, epochs = self._unfinished + data, 0, []
        for sentence in _SENTENCE.finditer(stream):
            at = sentence.end()
            if (message := decode(sentence[0])) is None:
                continue
            self._latest[message.msgID] = message
            rmc, gga = self._latest.get("RMC"), self._latest.get("GGA")
            if rmc and gga and rmc.payload[0] == gga.payload[0]:
                self._latest.clear()
                epochs.append(self._with_climb(level_fix(rmc, gga)))
        self._unfinished = stream[max(at, len(stream) - _LONGEST_SENTENCE_BYTES) :]
        return epochs

    def _with_climb(self, fix: Fix | None) -> Fix | None:
        before, self._before = self._before, fix
        if not (fix and before and 0 < fix.utc_s - before.utc_s <= _LONGEST_CLIMB_S):
            return None
        down_m_s = (before.height_m - fix.height_m) / (fix.utc_s - before.utc_s)
        return fix._replace(velocity_ned_m_s=(*fix.velocity_ned_m_s[:2], down_m_s))


def decode(sentence: bytes) -> NMEAMessage | None:
    try:
        return NMEAReader.parse(sentence + b"\r\n")
    except (NMEAParseError, NMEATypeError, ValueError, OverflowError):
        return None


def level_fix(rmc: NMEAMessage, gga: NMEAMessage) -> Fix | None:
    """The fix without its vertical speed. pynmeagps gives an empty field as empty text."""
    try:
        if rmc.status != "A" or gga.quality not in _SATELLITE_FIXES:
            return None
        utc_s = datetime.combine(rmc.date, rmc.time, UTC).timestamp()
        lat_deg, lon_deg, height_m = float(gga.lat), float(gga.lon), float(gga.alt) + float(gga.sep)
        speed_m_s, course_rad = float(rmc.spd) * _KNOT_M_S, math.radians(float(rmc.cog or 0))
        velocity_ned_m_s = speed_m_s * math.cos(course_rad), speed_m_s * math.sin(course_rad), 0.0
    except (AttributeError, TypeError, ValueError):
        return None
    sound = abs(lat_deg) <= 90 and abs(lon_deg) <= 180 and math.isfinite(height_m + speed_m_s)
    return Fix(utc_s, lat_deg, lon_deg, height_m, velocity_ned_m_s) if sound else None
