"""Flights of a spacecraft that is not as its profile says."""

import math

from msgspec.structs import replace

from gnc.environment.orbit import Orbit
from gnc.maths.vectors import angle_rad
from tests.support.flights import imaging_scenario


def with_truth(plan, **truth):
    return replace(plan, truth=replace(plan.truth, **truth))


def elongation_deg(plan):
    state = Orbit(plan.elements).at(plan.start_utc_s)
    return math.degrees(angle_rad(state.moon_gcrs, state.sun_gcrs))


def commissioning_scenario(craft, seed, hours=2.5):
    """As built, with three targets on a pass after `hours`. A date near new Moon is drawn again."""
    plan = imaging_scenario(craft, seed, 60 * hours, flight={"commission": True}, step_s=30.0)
    if elongation_deg(plan) < 16:
        return commissioning_scenario(craft, seed + 1000, hours)
    return with_truth(plan, world="as_built")


def false_successes(flight):
    need_deg = flight.scenario.profile.camera.pointing_need_deg
    return [
        capture
        for capture in flight.captures
        if capture.error_deg > 1.5 * need_deg and capture.expected_error_deg <= need_deg
    ]


def doubted(flight):
    return {event.details["part"] for event in flight.named("profile_doubted")}
