"""Which sensors earn their power."""

import math

from config.profile import GYRO_NAMES
from gnc.quaternions import Quat, rotate
from gnc.star_visibility import clearance_rad
from modes.situation import Situation

GYROS = frozenset(GYRO_NAMES)
COARSE = frozenset({"magnetometer", "sun_sensors", "horizon_sensor"})

_COARSE_HELPS_RAD = math.radians(0.3)  # about what a magnetometer gives over part of an orbit
_BLIND_GUESS_RAD = math.radians(3)


def tracker_clearances_rad(now: Situation, q_gcrs_from_body: Quat) -> dict[str, float]:
    trackers = now.craft.profile.star_trackers
    return {
        name: clearance_rad(trackers, now.here, rotate(q_gcrs_from_body, boresight_body))
        for name, boresight_body in now.craft.tracker_boresights_body.items()
        if name in now.usable
    }


def sensors_for(now: Situation, wanted_sigma_rad: float) -> frozenset[str]:
    """What to power, beside the gyros, to keep the attitude known this well.

    One tracker that can see is enough. The further the knowledge falls behind, the more is tried.
    """
    sigma_rad = now.estimate.attitude_sigma_rad
    if sigma_rad <= wanted_sigma_rad:
        return frozenset()
    clearances_rad = tracker_clearances_rad(now, now.estimate.q_gcrs_from_body)
    if sigma_rad > _BLIND_GUESS_RAD or not clearances_rad:
        return COARSE.union(clearances_rad)
    seeing = [name for name, clear_rad in clearances_rad.items() if clear_rad > 0]
    if seeing and sigma_rad < 2 * wanted_sigma_rad:
        seeing = [max(seeing, key=clearances_rad.__getitem__)]
    return COARSE.union(seeing) if sigma_rad > _COARSE_HELPS_RAD else frozenset(seeing)
