"""Solve a picture and show the match, or else say why it fails as far as can be told."""

import math
from dataclasses import dataclass, replace

from gnc.maths.quaternions import Quat, rotate
from gnc.maths.vectors import Y, Z, cross, dot
from gnc.stars import Camera, Detections, Solution, identify, solve
from ground.starid.picture import StarImage

_FEWEST_STARS = 6
_WIDER_TOLERANCE = 0.25
_ARCSEC_PER_RAD = 3600 * 180 / math.pi
_DECIMALS = 6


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
    advice = "check that --fov is the picture's width"
    return f"the {count} stars found fit no part of the sky; {advice}"


def match_record(match: Match) -> dict[str, object]:
    solution = match.solution
    ra_deg, dec_deg, roll_deg = pointing_deg(solution.q_gcrs_from_sensor)
    places_px = match.detections.centroids_px[solution.detections].tolist()
    return {
        "ra_deg": ra_deg,
        "dec_deg": dec_deg,
        "roll_deg": roll_deg,
        "stars": len(solution.hip),
        "fov_deg": round(math.degrees(solution.camera.field_width_rad), _DECIMALS),
        "residual_px": round(solution.residual_px, 3),
        "matches": [
            {"hip": hip, "x_px": round(x_px, 2), "y_px": round(y_px, 2)}
            for hip, (x_px, y_px) in zip(solution.hip.tolist(), places_px, strict=True)
        ],
    }


def match_text(match: Match) -> str:
    solution = match.solution
    ra_deg, dec_deg, roll_deg = pointing_deg(solution.q_gcrs_from_sensor)
    x_arcsec, y_arcsec, roll_arcsec = (_ARCSEC_PER_RAD * s for s in solution.sigma_sensor_rad)
    across_arcsec = math.hypot(x_arcsec, y_arcsec)
    return (
        f"Right ascension {ra_deg:10.5f} deg\n"
        f"Declination     {dec_deg:10.5f} deg\n"
        f"Roll            {roll_deg:10.5f} deg, north counter-clockwise from up\n"
        f"Width           {math.degrees(solution.camera.field_width_rad):10.5f} deg\n"
        f"{len(solution.hip)} stars match to {solution.residual_px:.2f} px RMS. One sigma is "
        f"{across_arcsec:.1f} arcsec at the centre and {roll_arcsec:.0f} in roll."
    )


def pointing_deg(q_gcrs_from_sensor: Quat) -> tuple[float, float, float]:
    """The centre's right ascension and declination, and north's angle from the picture's up."""
    ahead, down = rotate(q_gcrs_from_sensor, Z), rotate(q_gcrs_from_sensor, Y)
    ra_rad = math.atan2(ahead[1], ahead[0])
    dec_rad = math.atan2(ahead[2], math.hypot(ahead[0], ahead[1]))
    east = (-math.sin(ra_rad), math.cos(ra_rad), 0.0)
    roll_rad = math.atan2(dot(down, east), -dot(down, cross(ahead, east)))
    return _wrapped_deg(ra_rad), round(math.degrees(dec_rad), _DECIMALS), _wrapped_deg(roll_rad)


def _wrapped_deg(angle_rad: float) -> float:
    return round(math.degrees(angle_rad) % 360, _DECIMALS) % 360
