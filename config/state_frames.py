"""A state vector's time system and frame, brought to SGP4's: UTC and TEME.

As everywhere in Onboard, UT1 is taken as UTC and polar motion as zero.
"""

import re
import warnings

import erfa
import numpy as np
from numpy.typing import NDArray

from config.elements import UNIX_EPOCH_JD
from config.errors import InputError, quoted
from config.times import DAY_S

Floats = NDArray[np.float64]

_EARTH_RATE_RAD_S = 7.292115146706979e-5
# TDB stays within 2 ms of TT, in which a satellite moves 15 m.
_AHEAD_OF_TAI_S = {"TAI": 0.0, "GPS": -19.0, "TT": erfa.TTMTAI, "TDB": erfa.TTMTAI}
_FRAMES = {
    "EME2000": "EME2000|J2000",
    "GCRF": r"GCR[FS]\d?|ICRF\d?",
    "ITRF": r"ITR[FS](?:\d\d|\d{4})?|ECEF|WGS84|TDR|GRC|EFG",
    "TEME": "TEME",
    "TOD": "TOD",
    "MOD": "MOD",
}
_OF_DATE = ("TEME", "TOD", "MOD")


def known_frame(written: str, *, fixed_epoch: bool) -> str:
    plain = re.sub(r"[-_ ]", "", written.upper())
    frame = next((name for name, form in _FRAMES.items() if re.fullmatch(form, plain)), None)
    if frame is None:
        raise InputError(f"REF_FRAME is {quoted(written)}, and must be one of {', '.join(_FRAMES)}")
    if fixed_epoch and frame in _OF_DATE:
        raise InputError(f"{frame} at a REF_FRAME_EPOCH cannot be read; give the state in EME2000")
    return frame


def to_utc_s(clock_s: Floats, system: str) -> Floats:
    """`clock_s` counts the readings of that system's calendar as Unix time counts UTC's."""
    if system.upper() == "UTC":
        return clock_s
    if system.upper() not in _AHEAD_OF_TAI_S:
        choices = ", ".join(["UTC", *_AHEAD_OF_TAI_S])
        raise InputError(f"TIME_SYSTEM is {quoted(system)}, and must be one of {choices}")
    tai_s = clock_s - _AHEAD_OF_TAI_S[system.upper()]
    return np.asarray(tai_s - _leap_s(tai_s - _leap_s(tai_s)))


def to_teme(frame: str, utc_s: Floats, states: Floats) -> Floats:
    """Rows of position and velocity."""
    if frame == "TEME":
        return states
    position, velocity = states[:, :3], states[:, 3:]
    ut1 = _julian(utc_s)
    turn = erfa.rz(-erfa.gmst82(*ut1), np.eye(3))
    if frame == "ITRF":
        velocity = velocity + np.cross((0, 0, _EARTH_RATE_RAD_S), position)
    else:
        tt = _julian(utc_s + _leap_s(utc_s) + erfa.TTMTAI)
        bias, _, mean_of_date = erfa.bp06(*tt)
        true_of_date = erfa.pnm06a(*tt)
        from_gcrf = {"GCRF": np.eye(3), "EME2000": bias, "MOD": mean_of_date, "TOD": true_of_date}
        itrf_from_gcrf = erfa.rz(erfa.gst06(*ut1, *tt, true_of_date), true_of_date)
        turn = turn @ itrf_from_gcrf @ erfa.tr(from_gcrf[frame])
    return np.hstack([erfa.rxp(turn, position), erfa.rxp(turn, velocity)])


def _julian(clock_s: Floats) -> tuple[Floats, Floats]:
    days, seconds = np.divmod(clock_s, DAY_S)
    return UNIX_EPOCH_JD + days, seconds / DAY_S


def _leap_s(utc_s: Floats) -> Floats:
    """TAI less UTC. Beyond erfa's table, which calls such years dubious, it is the last known."""
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        return np.asarray(erfa.dat(*erfa.jd2cal(*_julian(utc_s))))
