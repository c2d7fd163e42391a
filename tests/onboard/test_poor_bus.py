"""Whole flights over a bus with delay, jitter and loss."""

import numpy as np
import pytest

from bus.messages import Status
from tests.support.faults import blamed, over_bus
from tests.support.flights import Flight, imaging_scenario, scenario


class Watched(Flight):
    statuses = ()

    def hear(self, message):
        super().hear(message)
        self.statuses += (message,) * isinstance(message, Status)


@pytest.mark.parametrize("craft", ["diwata-2", "lapan-a3"])
def test_a_picture_is_taken_and_the_status_tells_of_the_bus_and_the_innovations(craft):
    plan = over_bus(imaging_scenario(craft, 2, count=1), 0.2, 0.05, 0.1)
    flight = Watched(plan)
    assert (
        len(flight.errors_deg) == 1 and flight.errors_deg[0] < plan.profile.camera.pointing_need_deg
    )
    assert not blamed(flight) and not flight.named("device_power_cycled")
    buses = np.array(
        [(s.bus.round_trip_s, s.bus.jitter_s, s.bus.loss) for s in flight.statuses if s.bus]
    )
    assert np.median(buses[-10:], axis=0) == pytest.approx((0.4, 0.05, 0.1), rel=0.35)
    sensors = [each for status in flight.statuses for each in status.innovations]
    stars = [each for each in sensors if each.device.startswith("star") and each.fused > 5]
    assert 0.5 < np.mean([each.rms_sigmas for each in stars]) < 1.3
    assert sum(each.fused for each in sensors if each.device == "magnetometer") > 5
    assert sum(each.refused for each in sensors) < 0.01 * sum(each.fused for each in sensors)


@pytest.mark.parametrize("quality", [(1.5, 0.1, 0.1), (3.0, 0.0, 0.0), (0.2, 0.05, 0.6)])
def test_beyond_the_limits_it_says_so_and_stays_safe(quality):
    flight = Flight(
        over_bus(scenario("lapan-a3", 8, state="dual_spin", nutation_deg=3.0), *quality)
    )
    assert len(flight.named("bus_too_poor")) == 1 and flight.modes[-1] == "safe"
    assert not blamed(flight) and not flight.named("device_power_cycled")
    assert np.degrees(np.linalg.norm(flight.rate_rad_s, axis=1)).max() < 3
    assert flight.nutation_deg[-10:].max() < 1.5
