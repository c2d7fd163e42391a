"""SGP4 mean elements fitted to state vectors by least squares, with an account of the error."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from config.elements import Elements, require_low_orbit
from config.errors import InputError, located
from config.state_frames import Floats, to_teme
from config.state_messages import Segment
from config.times import DAY_S, format_utc
from config.zonal_orbit import MU_KM3_S2, RADIUS_KM, propagate

_ARC_S = (DAY_S, 7 * DAY_S)  # the least and the most that is fitted, where the file has it
_LEAST_STATES = 8
_MOST_STATES = 2000
_DRAG_ARC_S = 0.9 * DAY_S  # in a shorter arc, drag cannot be told from the uneven gravity field
_MAX_RMS_KM = 20.0
_ITERATIONS = 8
# Of the unknowns: a position, a velocity and B*.
_NUDGES = np.array([1e-2] * 3 + [1e-5] * 3 + [1e-6])


def fit_elements(
    segments: Sequence[Segment], near_utc_s: float | None = None, span_s: float = 0.0
) -> tuple[Elements, str]:
    """Elements for use from `near_utc_s` through `span_s`, and what the user should know of them.

    With no time given, that is from the start of an ephemeris, or from the newest single state.
    """
    if near_utc_s is None:
        starts_utc_s = [float(segment.utc_s[0]) for segment in segments]
        single = all(len(segment.utc_s) == 1 for segment in segments)
        near_utc_s = max(starts_utc_s) if single else min(starts_utc_s)
    # At a boundary, the later segment is the one that holds from then on.
    segment = min(
        segments,
        key=lambda s: (max(s.utc_s[0] - near_utc_s, near_utc_s - s.utc_s[-1], 0), -s.utc_s[0]),
    )
    rows = _rows_to_fit(segment.utc_s, near_utc_s, float(np.clip(span_s, *_ARC_S)))
    utc_s = segment.utc_s[rows]
    states = to_teme(segment.frame, utc_s, segment.states[rows])
    period_s = _osculating(states[0], float(utc_s[0])).period_s
    if len(rows) >= _LEAST_STATES and utc_s[-1] - utc_s[0] >= 2 * period_s:
        elements, account = _fit_ephemeris(utc_s, states)
    else:
        elements, account = _fit_one_state(utc_s, states, near_utc_s)
    which = f"Of {len(segments)} segments, only the nearest to the start is used."
    account = " ".join([account, *([which] if len(segments) > 1 else []), *segment.caveats])
    return replace(elements, name=segment.name, catalog_number=segment.catalog_number), account


def _rows_to_fit(utc_s: Floats, near_utc_s: float, arc_s: float) -> np.ndarray:
    from_utc_s = min(near_utc_s, utc_s[-1] - arc_s)
    first = max(int(np.searchsorted(utc_s, from_utc_s, "right")) - 1, 0)
    last = min(int(np.searchsorted(utc_s, max(from_utc_s, utc_s[0]) + arc_s)), len(utc_s) - 1)
    return np.linspace(first, last, min(last - first + 1, _MOST_STATES)).round().astype(int)


def _fit_ephemeris(utc_s: Floats, states: Floats) -> tuple[Elements, str]:
    times_s = utc_s - utc_s[0]
    drag = bool(times_s[-1] >= _DRAG_ARC_S)
    elements = _least_squares(float(utc_s[0]), states[0], times_s, states[:, :3], drag=drag)
    return elements, (
        f"SGP4 elements are fitted to {len(utc_s):,} states from {_when(utc_s[0])} to "
        f"{_when(utc_s[-1])}, and miss them by {_misfit(elements, times_s, states[:, :3])}. "
        f"Outside those times the error grows{'' if drag else ', and drag is left out'}."
    )


def _fit_one_state(utc_s: Floats, states: Floats, near_utc_s: float) -> tuple[Elements, str]:
    """The last state not after `near_utc_s`, or the first. The others serve as a check."""
    index = max(int(np.searchsorted(utc_s, near_utc_s, "right")) - 1, 0)
    epoch_utc_s = float(utc_s[index])
    _osculating(states[index], epoch_utc_s)
    times_s, positions_km = propagate(states[index], DAY_S)
    elements = _least_squares(epoch_utc_s, states[index], times_s, positions_km, drag=False)
    account = (
        f"SGP4 elements are fitted to the state at {_when(epoch_utc_s)}, carried on for a day "
        f"under gravity to J4, and miss that arc by {_misfit(elements, times_s, positions_km)}"
    )
    if len(utc_s) > 1:
        others = _misfit(elements, utc_s - epoch_utc_s, states[:, :3])
        account += f", and the file's {len(utc_s):,} states by {others}"
    return elements, account + (
        ". This leaves out the state's own error, the finer gravity field and drag, which can "
        "add tens of km along the track in a day, and far more below 400 km."
    )


def _when(utc_s: float) -> str:
    return f"{format_utc(utc_s)[:19]}Z"


def _misfit(elements: Elements, times_s: Floats, positions_km: Floats) -> str:
    misses_km = np.linalg.norm(_positions_km(elements, times_s) - positions_km, axis=1)
    rms_km = math.sqrt(np.mean(misses_km**2))
    if not rms_km <= _MAX_RMS_KM:
        raise _no_fit(f" (the best misses them by {rms_km:.0f} km RMS)")
    return f"{rms_km:.3f} km RMS and {misses_km.max():.3f} km at most"


def _osculating(state: Floats, utc_s: float) -> Elements:
    """The state's own ellipse, which must be a low orbit."""
    radius_km, speed_km_s = math.hypot(*state[:3]), math.hypot(*state[3:])
    with located(f"the state at {_when(utc_s)}"):
        is_near = RADIUS_KM < radius_km < 1e6
        if not (is_near and 1 < speed_km_s < math.sqrt(2 * MU_KM3_S2 / radius_km)):
            raise InputError(
                f"{speed_km_s:.6g} km/s at {radius_km:.6g} km from the Earth's centre is no low "
                "orbit; the units must be km and km/s, unless brackets say [m] and [m/s]"
            )
        elements = _keplerian(np.append(state, 0.0), utc_s)
        require_low_orbit(elements, utc_s)
    return elements


def _least_squares(
    epoch_utc_s: float, state: Floats, times_s: Floats, positions_km: Floats, *, drag: bool
) -> Elements:
    """Gauss-Newton, on ever longer arcs so that the first guess is never a revolution out.

    The unknowns are the state whose Keplerian elements are the mean ones. Unlike the elements,
    it has no singularity in a circular or an equatorial orbit.
    """
    unknowns = np.append(state, 0.0)

    def misses_km(trial: Floats, count: int) -> Floats:
        elements = _keplerian(trial, epoch_utc_s)
        return (positions_km[:count] - _positions_km(elements, times_s[:count])).ravel()

    for arc_s, free in ((DAY_S / 8, 6), (DAY_S, 6), (math.inf, 7 if drag else 6)):
        count = max(int(np.searchsorted(times_s, arc_s, "right")), 3)
        nudges = np.diag(_NUDGES)[:free]
        for _ in range(_ITERATIONS):
            misses = misses_km(unknowns, count)
            slopes = np.column_stack([misses - misses_km(unknowns + n, count) for n in nudges])
            step = np.linalg.lstsq(slopes, misses, rcond=None)[0]
            unknowns = unknowns + step @ nudges
            if np.abs(step).max() < 0.01:
                break
    return _keplerian(unknowns, epoch_utc_s)


def _no_fit(detail: str = "") -> InputError:
    return InputError(
        f"no one orbit fits the states{detail}. If there is a manoeuvre among them, start after "
        "it or end before it. Otherwise a value or REF_FRAME is wrong, or they were computed "
        "without J2"
    )


def _positions_km(elements: Elements, times_s: Floats) -> Floats:
    record = elements.satrec()
    errors, positions_km, _ = record.sgp4_array(
        np.full_like(times_s, record.jdsatepoch), record.jdsatepochF + times_s / DAY_S
    )
    if errors.any() or not np.isfinite(positions_km).all():
        raise _no_fit()
    return np.asarray(positions_km)


def _keplerian(unknowns: Floats, epoch_utc_s: float) -> Elements:
    position, velocity = unknowns[:3], unknowns[3:6]
    radius_km, speed_km_s = math.hypot(*position), math.hypot(*velocity)
    if not (RADIUS_KM < radius_km < 1e6 and speed_km_s < math.sqrt(2 * MU_KM3_S2 / radius_km)):
        raise _no_fit()
    momentum = np.cross(position, velocity)
    towards_perigee = np.cross(velocity, momentum) / MU_KM3_S2 - position / radius_km
    eccentricity = math.hypot(*towards_perigee)
    if eccentricity > 0.99:
        raise _no_fit()
    raan_rad = math.atan2(momentum[0], -momentum[1])
    node = np.array([math.cos(raan_rad), math.sin(raan_rad), 0.0])
    ahead = np.cross(momentum, node) / math.hypot(*momentum)
    perigee_rad = math.atan2(towards_perigee @ ahead, towards_perigee @ node)
    true_rad = math.atan2(position @ ahead, position @ node) - perigee_rad
    eccentric_rad = math.atan2(
        math.sqrt(1 - eccentricity**2) * math.sin(true_rad), eccentricity + math.cos(true_rad)
    )
    axis_km = 1 / (2 / radius_km - speed_km_s**2 / MU_KM3_S2)
    return Elements(
        epoch_utc_s=epoch_utc_s,
        inclination_deg=math.degrees(math.atan2(math.hypot(*momentum[:2]), momentum[2])),
        raan_deg=math.degrees(raan_rad) % 360,
        eccentricity=eccentricity,
        argument_of_perigee_deg=math.degrees(perigee_rad) % 360,
        mean_anomaly_deg=math.degrees(eccentric_rad - eccentricity * math.sin(eccentric_rad)) % 360,
        mean_motion_rev_day=math.sqrt(MU_KM3_S2 / axis_km**3) * DAY_S / math.tau,
        bstar=float(unknowns[6]),
    )
