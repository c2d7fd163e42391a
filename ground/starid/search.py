"""Solve a picture, and when that fails, say why as far as can be told."""

import math
from dataclasses import dataclass, replace

from gnc.stars import Camera, Detections, Solution, identify, solve
from ground.starid.picture import StarImage

_FEWEST_STARS = 6
_WIDER_TOLERANCE = 0.25


class NoMatchError(Exception):
    """The picture was read, and it matches no part of the sky."""


@dataclass(frozen=True, slots=True, eq=False)
class Match:
    picture: StarImage  # the right way up
    detections: Detections
    solution: Solution
    bottom_up: bool  # the file's first row proved to be the bottom one


def match_picture(picture: StarImage, field_width_rad: float, utc_s: float) -> Match:
    height_px, width_px = picture.grey.shape
    camera = Camera.from_field(width_px, height_px, field_width_rad)
    seen = identify(picture.grey, camera, utc_s=utc_s)
    if seen.solution:
        return Match(picture, seen.detections, seen.solution, bottom_up=False)
    if not picture.row_order_known:
        flipped = StarImage(picture.grey[::-1])
        other = identify(flipped.grey, camera, utc_s=utc_s)
        if other.solution:
            return Match(flipped, other.detections, other.solution, bottom_up=True)
    raise NoMatchError(_cause(seen.detections, camera))


def _cause(detections: Detections, camera: Camera) -> str:
    count, centroids_px = detections.star_count, detections.centroids_px
    if count < _FEWEST_STARS:
        return f"too few stars: {count} found, and about {_FEWEST_STARS} are needed"
    if solve(centroids_px * (-1, 1) + (camera.width_px - 1, 0), camera):
        return "the picture is mirrored"
    if near := solve(centroids_px, replace(camera, focal_tolerance=_WIDER_TOLERANCE)):
        return f"--fov is too far off; try --fov {math.degrees(near.camera.field_width_rad):.1f}"
    return (
        f"the {count} stars found fit no part of the sky; check that --fov is the picture's width"
    )
