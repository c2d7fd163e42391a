"""When a ground station sees the spacecraft above its mask."""

import math
from typing import NamedTuple

import numpy as np

from config.profile import Station
from gnc.environment.access import STEP_S, GroundTrack
from gnc.environment.frames import dots, place_itrs_m, units, zenith_itrs
from gnc.maths.vectors import Array

_ZOOM_POINTS = 17
_PEAK_ZOOMS = 4  # to 0.03 s
_EDGE_ZOOMS = 4  # to 0.01 s on a contact of twenty minutes


class Contact(NamedTuple):
    station: str
    start_utc_s: float
    end_utc_s: float
    max_elevation_rad: float


class _View:
    """The elevation at one station. Each search works on all the passes at once."""

    def __init__(self, track: GroundTrack, station: Station) -> None:
        self._track = track
        self._place_m = place_itrs_m(station.lat_deg, station.lon_deg, station.alt_m)
        self._zenith = zenith_itrs(self._place_m)
        self.mask_rad = math.radians(station.mask_deg)

    def elevation_rad(self, utc_s: Array) -> Array:
        sight = units(self._track.position_at_m(utc_s.ravel()) - self._place_m)
        return np.arcsin(np.clip(dots(sight, self._zenith), -1, 1)).reshape(utc_s.shape)

    def peak_utc_s(self, before_utc_s: Array, after_utc_s: Array) -> Array:
        rows = np.arange(len(before_utc_s))
        for _ in range(_PEAK_ZOOMS):
            utc_s = np.linspace(before_utc_s, after_utc_s, _ZOOM_POINTS, axis=1)
            best = self.elevation_rad(utc_s).argmax(axis=1)
            before_utc_s = utc_s[rows, np.maximum(best - 1, 0)]
            after_utc_s = utc_s[rows, np.minimum(best + 1, _ZOOM_POINTS - 1)]
        return np.asarray(utc_s[rows, best])

    def edge_utc_s(self, inside_utc_s: Array, outside_utc_s: Array) -> Array:
        """The last time in view on the way out; `outside_utc_s` itself if that is in view."""
        rows = np.arange(len(inside_utc_s))
        for _ in range(_EDGE_ZOOMS):
            utc_s = np.linspace(inside_utc_s, outside_utc_s, _ZOOM_POINTS, axis=1)
            seen = np.logical_and.accumulate(self.elevation_rad(utc_s) >= self.mask_rad, axis=1)
            last = np.maximum(seen.sum(axis=1) - 1, 0)
            inside_utc_s = utc_s[rows, last]
            outside_utc_s = utc_s[rows, np.minimum(last + 1, _ZOOM_POINTS - 1)]
        return inside_utc_s


def find_contacts(track: GroundTrack, station: Station) -> list[Contact]:
    """In time order, however short. One that is under way at an end of the span is cut there."""
    view = _View(track, station)
    start_utc_s, end_utc_s = track.span_utc_s
    utc_s = np.append(np.arange(start_utc_s, end_utc_s, STEP_S), end_utc_s)
    elevation_rad = view.elevation_rad(utc_s)
    padded_rad = np.pad(elevation_rad, 1, constant_values=-np.inf)
    tops = np.flatnonzero((elevation_rad > padded_rad[:-2]) & (elevation_rad >= padded_rad[2:]))
    peaks_utc_s = view.peak_utc_s(
        utc_s[np.maximum(tops - 1, 0)], utc_s[np.minimum(tops + 1, len(utc_s) - 1)]
    )
    peaks_rad = view.elevation_rad(peaks_utc_s)
    seen = peaks_rad > view.mask_rad
    peaks_utc_s, peaks_rad = peaks_utc_s[seen], peaks_rad[seen]

    hidden_utc_s = np.concatenate(
        ([start_utc_s], utc_s[elevation_rad < view.mask_rad], [end_utc_s])
    )
    following = np.maximum(np.searchsorted(hidden_utc_s, peaks_utc_s), 1)
    rises_utc_s = view.edge_utc_s(peaks_utc_s, hidden_utc_s[following - 1])
    sets_utc_s = view.edge_utc_s(peaks_utc_s, hidden_utc_s[following])
    rows = zip(rises_utc_s.tolist(), sets_utc_s.tolist(), peaks_rad.tolist(), strict=True)
    return join_contacts([Contact(station.name, *row) for row in rows])


def join_contacts(contacts: list[Contact]) -> list[Contact]:
    """Sort them, and make one of those that touch. It has the name of the first."""
    joined: list[Contact] = []
    for contact in sorted(contacts, key=lambda contact: contact.start_utc_s):
        if joined and contact.start_utc_s <= (last := joined[-1]).end_utc_s:
            joined[-1] = last._replace(
                end_utc_s=max(last.end_utc_s, contact.end_utc_s),
                max_elevation_rad=max(last.max_elevation_rad, contact.max_elevation_rad),
            )
        else:
            joined.append(contact)
    return joined
