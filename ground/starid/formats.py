"""A solved picture as JSON and as text."""

import math

from gnc.maths.quaternions import Quat, rotate
from gnc.maths.vectors import Y, Z, cross, dot
from ground.starid.search import Match

_ARCSEC_PER_RAD = 3600 * 180 / math.pi
_DECIMALS = 6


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
