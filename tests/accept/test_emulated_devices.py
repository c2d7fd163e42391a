"""Whole flights through the hardware adapters."""

from functools import partial

import pytest

from config.scenario import Fault
from ground.flying.emulated import emulated_devices
from ground.flying.flights import fly
from tests.support.flights import imaging_scenario

pytestmark = pytest.mark.accept

SERIAL = ("wheel_1", "wheel_2", "wheel_3", "wheel_4", "gyro_x", "star_tracker_1", "star_tracker_2")
NOISE = [Fault(at_h=0, device=name, kind="noisy") for name in (*SERIAL, "gnss")]
# Each port in turn, for 5 s, in the minutes before the first picture.
UNPLUGGED = [
    Fault(at_h=(22 * 60 + 15 * n) / 3600, duration_h=5 / 3600, device=name, kind="silent")
    for n, name in enumerate(SERIAL)
]


@pytest.mark.parametrize(("gnss", "hostile"), [("ubx", False), ("nmea", True)])
def test_three_pictures(gnss, hostile, tmp_path, show):
    plan = imaging_scenario("diwata-2", 101, lead_minutes=25)
    faults = NOISE + UNPLUGGED if hostile else []
    wiring = partial(emulated_devices, plan, cable_faults=faults, gnss=gnss)
    errors_deg = [picture.error_deg for picture in fly(plan, tmp_path, wiring=wiring).pictures]
    show(f"{len(errors_deg)} of 3, worst {max(errors_deg):.3f} deg")
    assert len(errors_deg) == 3
    assert max(errors_deg) < 0.2
