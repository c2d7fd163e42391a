"""The ground track and the targets over the world's coasts, in longitude and latitude."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import erfa
import numpy as np

from gnc.environment.frames import itrs_from_gcrs, turn
from ground.report.history import TRACK_S
from ground.report.records import ReportData
from ground.report.wording import duration, text
from ground.world import CREDIT, land_rings

_Place = tuple[float, float]  # lon_deg, lat_deg

_UNITS_PER_DEG = 20
_MAX_MARKS = 1500  # of each kind
_MAX_LABELS = 12
_LEAST_WIDTH_DEG = 70.0
_LONG_TRACK_S = 6 * 3600.0
_WGS84 = 1


class _Viewport(NamedTuple):
    """Twice as wide as high."""

    west_deg: float
    north_deg: float
    width_deg: float

    def fractions(self, place: _Place) -> tuple[float, float]:
        east_deg, south_deg = place[0] - self.west_deg, self.north_deg - place[1]
        return east_deg / self.width_deg, 2 * south_deg / self.width_deg

    def shows(self, ring: Iterable[_Place]) -> bool:
        xs, ys = zip(*map(self.fractions, ring), strict=True)
        return bool(min(xs) <= 1 and max(xs) >= 0 and min(ys) <= 1 and max(ys) >= 0)


def world_map(report: ReportData) -> str:
    """Nothing, if the flight had neither an orbit nor a target."""
    track = _track(report)
    account = report.account
    taken: dict[str, _Place] = {}
    missed: dict[str, _Place] = {}
    for outcome in account.outcomes:
        if place_deg := account.places_deg.get(outcome.target):
            (taken if outcome.taken else missed)[outcome.target] = place_deg[::-1]
    places = [p for p in (*track, *taken.values(), *missed.values()) if not math.isnan(p[0])]
    if not places:
        return ""
    view, span_s = _view(places), report.history.span.duration_s
    box = (view.west_deg, -view.north_deg, view.width_deg, view.width_deg / 2)
    land = "".join(_line(ring) + "z" for ring in land_rings() if view.shows(ring))
    path = "".join(map(_line, _stretches(track)))
    faint = ' opacity="0.3"' if span_s > _LONG_TRACK_S else ""
    labels = (taken | missed) if len(taken) + len(missed) <= _MAX_LABELS else taken
    # The pictures are drawn last, and a crowd of other targets recedes behind them.
    crowded = len(missed) > _MAX_LABELS
    marks = _marks(view, missed, "crowd" if crowded else "missed", "1.6" if crowded else "4.5")
    marks += _marks(view, taken, "mark", "3.5" if len(taken) > _MAX_LABELS else "4.5")
    marks += _labels(view, labels)

    note = '<span class="key"><i class="plain"></i>ground track</span> ' * bool(path)
    if path and not faint and not math.isnan(track[0][0]):
        marks = f'<circle class="event plain" r="3.5" {_centre(view, track[0])}/>{marks}'
        note += '<span class="key"><i class="dot plain"></i>its start</span> '
    note += '<span class="key"><i class="dot picture"></i>photographed</span> ' * bool(taken)
    key = "dot crowd" if crowded else "dot ring"
    note += f'<span class="key"><i class="{key}"></i>not taken</span> ' * bool(missed)
    if span_s > TRACK_S:
        note += f"The track is that of the first {duration(TRACK_S)}. "
    if max(len(taken), len(missed)) > _MAX_MARKS:
        note += f"Only the first {_MAX_MARKS:,} of each kind are marked. "
    return (
        f'<section><h2>Map</h2><p class="note">{note}{CREDIT}.</p>'
        '<svg class="world" role="img" aria-label="Ground track and targets">'
        f'<svg viewBox="{" ".join(f"{deg * _UNITS_PER_DEG:.0f}" for deg in box)}">'
        f'<path class="land" d="{land}"/>'
        + (f'<path class="track"{faint} d="{path}"/>' if path else "")
        + f"</svg>{marks}</svg></section>"
    )


def _track(report: ReportData) -> list[_Place]:
    """NaN where the position is not known."""
    rows = np.reshape(report.history.track, (-1, 4))
    known = np.isfinite(rows).all(axis=1)
    places = np.full((len(rows), 2), math.nan)
    if known.any():
        position_itrs_m = 1e3 * turn(itrs_from_gcrs(rows[known, 0]), rows[known, 1:])
        places[known] = np.degrees(erfa.gc2gd(_WGS84, position_itrs_m)[:2]).T
    return [(lon_deg, lat_deg) for lon_deg, lat_deg in places.tolist()]


def _view(places: list[_Place]) -> _Viewport:
    (west, south), (east, north) = np.min(places, axis=0), np.max(places, axis=0)
    width = min(360.0, max(_LEAST_WIDTH_DEG, 1.2 * (east - west), 2.4 * (north - south)))
    return _Viewport(
        min(max((west + east - width) / 2, -180.0), 180 - width),
        max(min((south + north + width / 2) / 2, 90.0), width / 2 - 90),
        width,
    )


def _stretches(track: list[_Place]) -> Iterator[list[_Place]]:
    """Broken at gaps, and at the date line, where each stretch runs on off the map."""
    stretch: list[_Place] = []
    for lon_deg, lat_deg in [*track, (math.nan, math.nan)]:
        if math.isnan(lon_deg):
            if stretch:
                yield stretch
            stretch = []
            continue
        if stretch and abs(lon_deg - stretch[-1][0]) > 180:
            turn_deg = math.copysign(360, stretch[-1][0])
            yield [*stretch, (lon_deg + turn_deg, lat_deg)]
            stretch = [(stretch[-1][0] - turn_deg, stretch[-1][1])]
        stretch.append((lon_deg, lat_deg))


def _line(places: Iterable[_Place]) -> str:
    points = [(round(lon * _UNITS_PER_DEG), round(-lat * _UNITS_PER_DEG)) for lon, lat in places]
    steps = " ".join(f"{b[0] - a[0]} {b[1] - a[1]}" for a, b in pairwise(points)) or "0 0"
    return f"M{points[0][0]} {points[0][1]}l{steps}".replace(" -", "-")


def _centre(view: _Viewport, place: _Place) -> str:
    x, y = view.fractions(place)
    return f'cx="{x:.2%}" cy="{y:.2%}"'


def _marks(view: _Viewport, places: dict[str, _Place], kind: str, radius: str) -> str:
    return "".join(
        f'<circle class="{kind}" r="{radius}" {_centre(view, place)}>'
        f"<title>{text(name, 60)}</title></circle>"
        for name, place in list(places.items())[:_MAX_MARKS]
    )


def _labels(view: _Viewport, places: dict[str, _Place]) -> str:
    """A name that would cover an earlier one is left to its tooltip."""
    if len(places) > _MAX_LABELS:
        return ""
    labels = []
    used: list[tuple[float, float]] = []
    for name, place in places.items():
        x, y = view.fractions(place)
        if all(abs(x - u) > 0.2 or abs(y - v) > 0.06 for u, v in used):
            used.append((x, y))
            side = 'dx="-8" text-anchor="end"' if x > 0.7 else 'dx="8"'
            labels.append(f'<text x="{x:.2%}" y="{y:.2%}" dy="4" {side}>{text(name, 30)}</text>')
    return "".join(labels)
