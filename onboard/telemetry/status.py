"""The flight service's own view, for the ground."""

import math

from bus.messages import Status
from gnc.control import nutation
from gnc.maths.quaternions import turn_between
from modes.types import TrackReference
from onboard.commands.overrides import Overrides
from onboard.control.pilot import Pilot
from onboard.mission.mission import Mission
from onboard.timekeeper import Timekeeper


def status_report(
    time: Timekeeper,
    pilot: Pilot,
    mission: Mission,
    overrides: Overrides,
    battery_percent: float | None,
) -> Status:
    navigation, observations = pilot.navigation, mission.observations
    estimate = navigation.filter.estimate()
    oriented = navigation.running and estimate.attitude_known
    spinning = navigation.running and mission.craft.bias_wheel is not None
    return Status(
        time_s=time.now.clock_s,
        utc_s=time.utc_s,
        mode=pilot.mode,
        reason=pilot.reason,
        autonomy=overrides.autonomy,
        has_orbit=mission.orbit is not None,
        q_gcrs_from_body=estimate.q_gcrs_from_body if oriented else None,
        attitude_sigma_deg=math.degrees(estimate.attitude_sigma_rad) if oriented else None,
        rate_body_rad_s=estimate.rate_body_rad_s if navigation.running else None,
        battery_percent=battery_percent,
        powered=tuple(sorted(pilot.switchboard.running)),
        targets_waiting=len(mission.book.orders),
        pictures_taken=mission.book.pictures_taken,
        next_target=observations[0].request.name if observations else None,
        next_picture_utc_s=observations[0].utc_s if observations else None,
        pointing_error_deg=_pointing_error_deg(pilot) if oriented else None,
        momentum_body_nms=estimate.momentum_body_nms if navigation.running else None,
        nutation_deg=math.degrees(nutation.amplitude_rad(estimate)) if spinning else None,
        failed=tuple(sorted(pilot.health.failed)),
    )


def _pointing_error_deg(pilot: Pilot) -> float | None:
    """At the last round. Drives that fly a script by themselves have no reference to miss."""
    if pilot.last_steered is None:
        return None
    now, steering = pilot.last_steered
    if pilot.mode == "nadir":
        q_wanted = now.goal.pointing.attitude(now.orbit_state)
    elif pilot.mode in ("slew", "observation") and isinstance(steering, TrackReference):
        q_wanted = steering.reference.q_gcrs_from_body
    else:
        return None
    x_rad, y_rad, _ = turn_between(now.estimate.q_gcrs_from_body, q_wanted)
    return math.degrees(math.hypot(x_rad, y_rad))
