"""Two days with no orbit."""

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from gnc.environment.ephemeris import OrbitLostError
from gnc.environment.orbit import Orbit
from ground.upload import upload_commands
from tests.support.desks import command
from tests.support.faults import blamed
from tests.support.flights import Flight, imaging_scenario
from tests.support.orbits import sun_elevation_deg, target_abeam

pytestmark = pytest.mark.accept
LOST_FOR_S = 48 * 3600.0


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("craft", ["lapan-a3", "diwata-2"])
def test_with_its_elements_lost_in_a_slew_it_charges_and_resumes(craft, seed, monkeypatch, show):
    plan = replace(imaging_scenario(craft, seed, count=1), truth_step_s=20.0)
    slews = [e for e in Flight(plan).named("mode") if e.details["mode"] == "slew"]
    lost_utc_s = slews[0].utc_s + 0.6
    back_s = lost_utc_s - plan.start_utc_s + LOST_FOR_S
    later_utc_s = plan.start_utc_s + back_s + np.arange(2.5 * 3600, 4.5 * 3600, 60)
    pass_utc_s = next(t for t in later_utc_s if sun_elevation_deg(plan.elements, t) > 30)
    later = replace(plan, targets=(target_abeam(plan.elements, pass_utc_s, 10, "later"),))
    mean = msgspec.convert(plan.elements, msg.MeanElements, from_attributes=True)
    commands = [command(msg.UploadElements, elements=mean), upload_commands(later, "later")[-1]]
    sound = Orbit.at

    def failing(orbit, utc_s):
        if lost_utc_s < utc_s < lost_utc_s + 1:
            raise OrbitLostError("the elements give no orbit at this date")
        return sound(orbit, utc_s)

    monkeypatch.setattr(Orbit, "at", failing)
    whole = replace(plan, duration_s=pass_utc_s + 60 - plan.start_utc_s)
    # A receiver would give it an orbit again within minutes.
    off, on = (command(msg.SwitchDevice, name="gnss", state=state) for state in ("off", "auto"))
    later_commands = [(back_s, each) for each in (on, *commands)]
    flight = Flight(whole, [(back_s - LOST_FOR_S, off), *later_commands])

    (lost,) = flight.named("orbit_lost")
    entry = next(e for e in flight.named("mode") if e.utc_s >= lost.utc_s)
    assert entry.details == {"mode": "safe", "previous": "slew"}
    adrift = (flight.time_s > back_s - LOST_FOR_S + 60) & (flight.time_s < back_s)
    percent = flight.battery_percent[adrift]
    last_orbits = percent[-round(3 * plan.elements.period_s / 20) :]
    show(f"battery at least {percent.min():.0f}%, and {last_orbits.min():.0f}% at the end")
    assert set(flight.mode[adrift]) == {"safe"} and not blamed(flight)
    assert percent.min() > 50 and last_orbits.max() > 99
    assert flight.captures[-1].target == "later" and flight.errors_deg[-1] < 0.2
