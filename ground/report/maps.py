"""A small map for each target: its footprints over the area asked for, with north at the top."""

import math
from collections.abc import Sequence

import numpy as np

from ground.report.records import ImageRow, Images, Ring
from ground.report.series import Floats
from ground.report.wording import text

_MAX_MAPS = 24
_EARTH_RADIUS_KM = 6371.0
_SIDE = 200  # in the SVG's units
_MARGIN = 10


def footprint_maps(images: Images) -> str:
    """Areas come first, then runs that lasted. A spot would be a bare square, and is left out."""
    by_target: dict[str, list[ImageRow]] = {}
    for image in sorted(images.listed, key=lambda each: (not each.area, not each.duration_s)):
        if image.area or (image.footprint and image.duration_s):
            by_target.setdefault(image.target, []).append(image)
    if not by_target:
        return ""
    maps = "".join(_map(name, by_target[name]) for name in list(by_target)[:_MAX_MAPS])
    note = (
        '<span class="key"><i class="picture"></i>ground seen</span> '
        '<span class="key"><i class="plain"></i>area asked for</span> North is up.'
    )
    if len(by_target) > _MAX_MAPS or images.count > len(images.listed):
        note += " Some are left out here; footprints.kml has all."
    return f'<p class="note">{note}</p><div class="maps">{maps}</div>'


def _map(name: str, images: Sequence[ImageRow]) -> str:
    shapes = [("seen", image.footprint) for image in images if image.footprint]
    shapes += [("asked", area) for area in dict.fromkeys(i.area for i in images) if area]
    rings_km = _east_south_km([ring for _, ring in shapes])
    corners_km = np.concatenate(rings_km)
    low_km, high_km = corners_km.min(axis=0), corners_km.max(axis=0)
    span_km = max(float((high_km - low_km).max()), 1e-3)
    units_per_km = (_SIDE - 2 * _MARGIN) / span_km
    polygons = "".join(
        f'<polygon class="{kind}" points="'
        + " ".join(
            f"{x:.1f},{y:.1f}"
            for x, y in (ring_km - (low_km + high_km) / 2) * units_per_km + _SIDE / 2
        )
        + '"/>'
        for (kind, _), ring_km in zip(shapes, rings_km, strict=True)
    )
    bar_km = _round_below(span_km / 2)
    bar = bar_km * units_per_km
    scale = (
        f'<path class="scale" d="M{_MARGIN} {_SIDE + 6}h{bar:.1f}"/>'
        f'<text x="{_MARGIN + bar + 6:.1f}" y="{_SIDE + 10}">{bar_km:g} km</text>'
    )
    covered = [image.coverage for image in images if image.coverage is not None]
    remark = f"<small>{max(covered):.1%} covered</small>" if covered else ""
    return (
        f'<figure><svg role="img" aria-label="Footprints of {text(name)}" '
        f'viewBox="0 0 {_SIDE} {_SIDE + 16}">{polygons}{scale}</svg>'
        f"<figcaption>{text(name)}{remark}</figcaption></figure>"
    )


def _east_south_km(rings: Sequence[Ring]) -> list[Floats]:
    """As seen from high above their middle, so that a pole or the date line is no special case."""
    directions = [_directions(*np.radians(ring).T) for ring in rings]
    x, y, z = np.concatenate(directions).mean(axis=0)
    lon_rad, lat_rad = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    east_and_south = _directions(
        np.array([lon_rad + math.pi / 2, lon_rad]), np.array([0.0, lat_rad - math.pi / 2])
    )
    return [_EARTH_RADIUS_KM * ring @ east_and_south.T for ring in directions]


def _directions(lon_rad: Floats, lat_rad: Floats) -> Floats:
    level = np.cos(lat_rad)
    return np.column_stack([level * np.cos(lon_rad), level * np.sin(lon_rad), np.sin(lat_rad)])


def _round_below(length_km: float) -> float:
    decade_km = 10.0 ** math.floor(math.log10(length_km))
    return next((decade_km * n for n in (5, 2) if decade_km * n <= length_km), decade_km)
