"""Flights that start with the camera and the second tracker askew."""

from msgspec.structs import replace

from config.scenario import TruthOverrides
from tests.support.flights import scenario
from tests.support.orbits import ELEMENTS

TRACKER_DEG = ((0.0, 0.0, 0.0), (0.2, -0.1, 0.3))


def calibration_scenario(craft, day, tilt_deg, minutes, *, calibrate=True, **options):
    flight = {"calibrate_camera": calibrate, "min_sun_elevation_deg": -90.0}
    start = ELEMENTS[craft].epoch_utc_s + 86400 * day
    plan = scenario(craft, minutes, start=start, flight=flight, state="nadir", **options)
    truth = TruthOverrides(camera_misalignment_deg=tilt_deg, tracker_misalignment_deg=TRACKER_DEG)
    return replace(plan, truth=truth)


def found_deg(flight):
    (event,) = flight.named("camera_calibrated")
    return event.details["x_deg"], event.details["y_deg"]
