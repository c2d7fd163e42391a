"""Flights of one imaging pattern, on a pass of the test's choosing."""

import math

import numpy as np

from gnc.environment.orbit import Orbit
from tests.support.flights import scenario
from tests.support.orbits import ELEMENTS, sun_elevation_deg, target_abeam


def pass_utc_s(craft, lat_deg=20.0, ascending=True, seed=0):
    """The first time, some orbits after the epoch, that the track crosses a latitude this way."""
    elements = ELEMENTS[craft]
    orbit = Orbit(elements)
    for utc_s in np.arange(0, 2 * elements.period_s, 5.0):
        orbit_state = orbit.at(float(elements.epoch_utc_s + 20_000 * seed + utc_s))
        near = abs(math.degrees(math.asin(-orbit_state.nadir_gcrs[2])) - lat_deg) < 0.2
        if near and (orbit_state.forward_gcrs[2] > 0) == ascending:
            return orbit_state.utc_s
    raise ValueError("the track never comes there")


def pattern_scenario(craft, utc_s, roll_deg, wishes, *, lead_s=400, after_s=240, **options):
    """The Sun limit is lifted at night, so that both halves of the orbit can be flown."""
    target = target_abeam(ELEMENTS[craft], utc_s, roll_deg, **wishes)
    flight = options.pop("flight", {})
    if sun_elevation_deg(ELEMENTS[craft], utc_s) < 15:
        flight = flight | {"min_sun_elevation_deg": -90.0}
    options = {"state": "nadir", "flight": flight, "targets": [target]} | options
    return scenario(craft, (lead_s + after_s) / 60, start=utc_s - lead_s, **options)


def peak_torque_nm(flight):
    """Of all the wheels together, between truth rows."""
    steps_s = np.diff(flight.time_s)
    change_nms = np.linalg.norm(np.diff(flight.wheels_nms, axis=0), axis=1)
    return float((change_nms / np.maximum(steps_s, 1e-9))[steps_s > 0.05].max())
