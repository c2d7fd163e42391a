"""Flights that rest on GNSS and no fresh upload."""

import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from config.scenario import Fault, TruthOverrides
from config.times import DAY_S
from config.zonal_orbit import MU_KM3_S2, RADIUS_KM, _rate
from gnc.environment.orbit import Orbit
from onboard.navigation.positioning import Positioning
from tests.support.faults import blamed
from tests.support.fit_to_oem import fit_and_predict
from tests.support.flights import Flight, imaging_scenario, old_elements_scenario, scenario
from tests.support.orbits import ELEMENTS, OLD_AND_TRUE, sun_elevation_deg, target_abeam
from tests.support.receiver import through_points
from tests.support.wraps import Meddler

pytestmark = pytest.mark.accept
ASLEEP = {"idle_mode": "hibernation"}
POOR_CLOCK = TruthOverrides(clock_error_s=1.0, clock_drift_ppm=20.0)


def need_deg(plan):
    return plan.profile.camera.pointing_need_deg


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@pytest.mark.parametrize("craft", ["lapan-a3", "diwata-2"])
def test_real_elements_24_days_old(craft, show):
    errors_deg = []
    for seed in range(1, 7):
        options = {"state": "nadir", "lead_minutes": 8} if seed % 2 else {}
        plan = replace(old_elements_scenario(craft, seed, **options), truth=POOR_CLOCK)
        flight = Flight(plan)
        assert len(flight.captures) == 2 and not blamed(flight)
        errors_deg += flight.errors_deg
    show(f"{flight.named('gnss_fix')[0].reason}; worst of 12 pictures {max(errors_deg):.3f} deg")
    assert max(errors_deg) < need_deg(plan)


@pytest.mark.parametrize("craft", ["lapan-a3", "diwata-2"])
def test_real_elements_24_days_old_with_no_receiver_blame_no_other_device(craft):
    plan = old_elements_scenario(craft, 2, 100, state="nadir", flight={"idle_mode": "nadir"})
    flight = Flight(replace(plan, faults=(Fault(at_h=0, device="gnss", kind="silent"),)))
    assert blamed(flight) == {"gnss"}


@pytest.mark.parametrize("craft", ["lapan-a3", "diwata-2"])
def test_real_elements_24_days_old_over_a_late_and_lossy_bus(craft, show):
    truth = replace(POOR_CLOCK, bus_delay_s=0.2, bus_jitter_s=0.05, bus_loss=0.1)
    flight = Flight(replace(old_elements_scenario(craft, 2), truth=truth))
    show(f"{flight.named('gnss_fix')[0].reason}; pictures {np.round(flight.errors_deg, 3)} deg")
    assert len(flight.captures) == 2 and not blamed(flight)
    assert max(flight.errors_deg) < need_deg(flight.scenario)


@pytest.mark.parametrize("at_s", [0, 400])
@pytest.mark.parametrize(("kind", "size"), [("stuck", None), ("noisy", None), ("bias", 5e4)])
def test_a_lying_receiver_spoils_no_picture(kind, size, at_s):
    plan = imaging_scenario("lapan-a3", 2, count=2)
    fault = Fault(at_h=at_s / 3600, device="gnss", kind=kind, size=size)
    flight = Flight(replace(plan, faults=(fault,)))
    assert blamed(flight) == (set() if kind == "noisy" else {"gnss"})
    assert len(flight.captures) == 2 and max(flight.errors_deg) < need_deg(plan)


@pytest.mark.parametrize("craft", ["lapan-a3", "diwata-2"])
def test_no_elements_at_all(craft, show):
    plan = imaging_scenario(craft, 2, lead_minutes=60, count=2)
    unheard = Meddler(lambda m: None if isinstance(m, msg.UploadElements) else m)
    flight = Flight(replace(plan, truth=POOR_CLOCK), wrap=unheard.around)
    found_s = flight.named("gnss_fix")[0].utc_s - plan.start_utc_s
    show(f"an orbit after {found_s:.0f} s; worst picture {max(flight.errors_deg):.3f} deg")
    assert len(flight.captures) == 2 and not blamed(flight)
    assert max(flight.errors_deg) < need_deg(plan)


@pytest.mark.parametrize(("craft", "seed"), [("lapan-a3", 1), ("diwata-2", 2), ("diwata-2", 3)])
def test_five_days_with_a_receiver_and_three_without(craft, seed, monkeypatch, show):
    """The truth drifts from elements that are 24 days old, and the computer is reset on day 6."""
    old = OLD_AND_TRUE[craft][0]
    start = old.epoch_utc_s + 24 * DAY_S
    plan = scenario(craft, 8 * 1440, seed=seed, start=start, flight=ASLEEP, step_s=600.0)
    faults = (
        Fault(at_h=120, device="gnss", kind="silent"),
        Fault(at_h=144, device="computer", kind="reset"),
    )
    locate, believed = Positioning.locate, []

    def spy(positioning, steady_s, orbit):
        believed[:] = positioning._time, orbit
        return locate(positioning, steady_s, orbit)

    monkeypatch.setattr(Positioning, "locate", spy)
    flight = Flight(replace(plan, elements=old, truth=POOR_CLOCK, faults=faults))
    time, orbit = believed
    utc_s = start + flight.time_s[-10:]
    clocks_s = utc_s + 1.0 + 20e-6 * flight.time_s[-10:]
    own_m = [orbit.at(each + time.model.offset_at_s(each)).position_gcrs_m for each in clocks_s]
    miss_km = np.linalg.norm(np.divide(own_m, 1e3) - flight.position_km[-10:], axis=1).max()
    uploaded_km = np.divide(Orbit(old).at(utc_s[-1]).position_gcrs_m, 1e3) - flight.position_km[-1]
    show(f"{miss_km:.2f} km off; the upload is {np.linalg.norm(uploaded_km):.0f} km off")
    assert miss_km < 3 and flight.named("restarted") and blamed(flight) == {"gnss"}


def test_sixty_days_with_no_upload(show):
    elements = ELEMENTS["diwata-2"]
    start, targets = elements.epoch_utc_s, []
    for day in (*np.arange(0.1, 2.4, 0.3), *np.arange(57.5, 59.8, 0.3)):
        times = start + day * DAY_S + np.arange(0, 6000, 60)
        utc_s = next(t for t in times.tolist() if sun_elevation_deg(elements, t) > 30)
        name, roll_deg = f"day {day:.1f}", (-8, 0, 8, 4)[len(targets) % 4]
        targets.append(target_abeam(elements, utc_s, roll_deg, name, not_before_utc_s=utc_s - 600))
    plan = scenario("diwata-2", 60 * 1440, start=start, targets=targets, flight=ASLEEP, step_s=600)
    reset = Fault(at_h=30 * 24, device="computer", kind="reset")
    flight = Flight(replace(plan, truth=POOR_CLOCK, faults=(reset,)))
    first, last = flight.errors_deg[:8], flight.errors_deg[8:]
    off_km = np.divide(Orbit(elements).at(start + flight.time_s[-1]).position_gcrs_m, 1e3)
    show(
        f"first {len(first)} pictures {rms(first):.3f} deg RMS, last {len(last)} {rms(last):.3f}; "
        f"the upload is {np.linalg.norm(off_km - flight.position_km[-1]):.0f} km off"
    )
    assert len(last) == 8 and not blamed(flight)
    assert max(flight.errors_deg) < need_deg(plan) and rms(last) < 1.5 * rms(first)


def test_an_orbit_that_sgp4_did_not_make(show):
    """Runge-Kutta under J2 to J4, with air at 500 km whose density swings by 20% in 27 days."""

    def rate(state, after_s):
        height_km = np.linalg.norm(state[:3]) - RADIUS_KM
        density_kg_m3 = 7e-13 * np.exp((500 - height_km) / 60)
        density_kg_m3 *= 1 + 0.2 * np.sin(2 * np.pi * after_s / (27 * DAY_S))
        per_km = 0.5 * 0.01 * density_kg_m3 * 1e3  # for 0.01 m2/kg
        return _rate(state) - per_km * np.linalg.norm(state[3:]) * state * (0, 0, 0, 1, 1, 1)

    radius_km, step_s, tilt_rad = RADIUS_KM + 505, 15.0, np.radians(97.4)
    speed_km_s = np.sqrt(MU_KM3_S2 / radius_km)
    states = [
        np.array([radius_km, 0, 0, 0, *speed_km_s * np.array([np.cos(tilt_rad), np.sin(tilt_rad)])])
    ]
    times_s = np.arange(0, 8.1 * DAY_S, step_s)
    for after_s in times_s[:-1]:
        k1 = rate(state := states[-1], after_s)
        k2 = rate(state + step_s / 2 * k1, after_s)
        k3 = rate(state + step_s / 2 * k2, after_s)
        k4 = rate(state + step_s * k3, after_s)
        states.append(state + step_s / 6 * (k1 + 2 * (k2 + k3) + k4))
    start = ELEMENTS["lapan-a3"].epoch_utc_s
    truth = through_points(start + times_s[::8], 1e3 * np.array(states)[::8, :3])
    fitted, predicted = fit_and_predict(truth, start + 1200)
    error_m, sigma_m = predicted[-1]
    show(
        f"{rms(np.linalg.norm(fitted[:, 0], axis=1)):.0f} m RMS with a receiver; after three days "
        f"without, {error_m.round()} m, and it claims {sigma_m.round()}"
    )
    assert np.linalg.norm(error_m) < 3000 and (np.abs(error_m) < 3 * sigma_m).all()
