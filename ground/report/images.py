"""images.csv, kept to what a page can show."""

import math
import re
from pathlib import Path

from msgspec import Struct

from config.times import parse_utc
from ground.report.rows import Row, read_rows, target_name

Ring = tuple[tuple[float, float], ...]  # (lon_deg, lat_deg)

_MAX_LISTED = 300
_POLYGON = re.compile(r"POLYGON \(\((.*)\)\)")


class ImageRow(Struct, frozen=True):
    target: str
    start_utc_s: float
    duration_s: float
    gsd_m: float | None
    tdi_stages: float | None
    ground_speed_km_s: float | None
    mtf: float | None
    mtf_edge: float | None
    coverage: float | None
    footprint: Ring
    area: Ring


class Images(Struct):
    count: int = 0
    listed: list[ImageRow] = []


def read_images(path: Path) -> Images:
    images = Images()
    for image in read_rows(path, _image):
        images.count += 1
        if len(images.listed) < _MAX_LISTED:
            images.listed.append(image)
    return images


def _image(row: Row) -> ImageRow:
    start_utc_s = parse_utc(row["start_utc"])
    figures = ("gsd_m", "tdi_stages", "ground_speed_km_s", "mtf", "mtf_edge", "coverage")
    return ImageRow(
        target=target_name(row),
        start_utc_s=start_utc_s,
        duration_s=parse_utc(row["end_utc"]) - start_utc_s,
        footprint=_ring(row, "footprint"),
        area=_ring(row, "area"),
        **{name: _finite(row[name], name) if row[name] else None for name in figures},
    )


def _finite(cell: str, column: str) -> float:
    if not math.isfinite(number := float(cell)):
        raise ValueError(f"{column} is not finite")
    return number


def _ring(row: Row, column: str) -> Ring:
    if not row[column]:
        return ()
    polygon = _POLYGON.fullmatch(row[column])
    corners = [corner.split() for corner in polygon[1].split(",")] if polygon else []
    if {len(corner) for corner in corners} != {2}:
        raise ValueError(f"{column} is not a polygon")
    return tuple((_finite(lon, column), _finite(lat, column)) for lon, lat in corners)
