"""NAV-PVT out of a u-blox receiver's stream.

The frames are cut here and decoded by pyubx2, whose own reader blocks, and skips as many bytes as
a damaged length says.
"""

from datetime import UTC, datetime

from pyubx2 import POLL, UBXMessage, UBXParseError, UBXReader

from hardware.wire.fix import Fix

POLL_NAV_PVT: bytes = UBXMessage("NAV", "NAV-PVT", POLL).serialize()

_HEADER = b"\xb5\x62\x01\x07\x5c\x00"
_FRAME_BYTES = 100
_FIX_3D = (3, 4)  # alone, or with dead reckoning


class Parser:
    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Fix | None]:
        """One entry for each epoch that `data` completes: nil if the receiver has no fix."""
        stream, at, epochs = self._unfinished + data, 0, []
        while 0 <= (start := stream.find(_HEADER, at)) <= len(stream) - _FRAME_BYTES:
            try:
                epochs.append(_fix(UBXReader.parse(stream[start : start + _FRAME_BYTES])))
                at = start + _FRAME_BYTES
            except UBXParseError:
                at = start + 1
        self._unfinished = stream[max(at, len(stream) - _FRAME_BYTES) :]
        return epochs


def _fix(pvt: UBXMessage) -> Fix | None:
    timed = pvt.validDate and pvt.validTime and pvt.fullyResolved
    placed = pvt.gnssFixOk and pvt.fixType in _FIX_3D and abs(pvt.lat) <= 90
    if not (timed and placed):
        return None
    try:
        minute = datetime(pvt.year, pvt.month, pvt.day, pvt.hour, pvt.min, tzinfo=UTC)
    except ValueError:
        return None
    utc_s = minute.timestamp() + pvt.second + pvt.nano * 1e-9
    velocity_ned_m_s = pvt.velN / 1e3, pvt.velE / 1e3, pvt.velD / 1e3
    return Fix(utc_s, pvt.lat, pvt.lon, pvt.height / 1e3, velocity_ned_m_s)
