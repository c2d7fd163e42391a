"""The flight service's own view, for the ground."""

import math

from bus.messages import Status
from onboard.mission import Mission
from onboard.overrides import Overrides
from onboard.pilot import Pilot
from onboard.timekeeper import Timekeeper


def status_report(
    time: Timekeeper,
    pilot: Pilot,
    mission: Mission,
    overrides: Overrides,
    battery_percent: float | None,
) -> Status:
    navigation, shots = pilot.navigation, mission.shots
    estimate = navigation.filter.estimate()
    oriented = navigation.running and estimate.attitude_known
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
        next_target=shots[0].request.name if shots else None,
        next_picture_utc_s=shots[0].utc_s if shots else None,
    )
