"""A reversed or swapped device is stopped, named and corrected, and nothing else is."""

import pytest
from msgspec.structs import replace

from bus import messages as msg
from config.errors import InputError
from config.profile import GYRO_NAMES
from config.scenario import Fault, TruthOverrides
from config.wiring import Link, Wiring, parse_wiring, require_wiring
from onboard.store.database import Database
from onboard.wiring.hypotheses import every_wiring
from sim_bridge.devices.mounting import wired_to
from tests.support.desks import command
from tests.support.faults import with_faults
from tests.support.wirings import WiredFlight, has, profile_of, wired_scenario

CORRECTED, SOUND, UNRESOLVED = map(has, ("wiring_corrected", "wiring_sound", "wiring_unresolved"))


def short(craft, wiring, minutes=10, **options):
    return replace(wired_scenario(craft, wiring, **options), duration_s=60.0 * minutes, targets=())


def test_every_wiring_is_spelt_as_the_simulator_would_read_it():
    for wiring in every_wiring(GYRO_NAMES):
        assert parse_wiring(wiring.text) == wiring
        truth = TruthOverrides(
            reversed=tuple(names[0] for how, *names in wiring.entries if how == "reversed"),
            swapped=tuple(tuple(names) for how, *names in wiring.entries if how == "swapped"),
        )
        assert Wiring.of(Link(name, *wired_to(name, truth)) for name in GYRO_NAMES) == wiring


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("coil_y", "neither 'reversed DEVICE' nor"),
        ("reversed coil_y reversed coil_x", "put a comma"),
        ("reversed coil_q", "has no wheel, coil, gyro or magnetometer axis"),
        ("reversed magnetometer_x", "lapan-a1 has no"),
        ("swapped coil_x gyro_x", "not devices of one kind"),
        ("swapped gyro_x gyro_x", "names one device twice"),
        ("reversed gyro_x, reversed gyro_x", "given twice"),
    ],
)
def test_a_bad_correction_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        require_wiring(text, profile_of("lapan-a1"))


@pytest.mark.parametrize(
    ("craft", "wiring"),
    [
        ("lapan-a3", "reversed wheel_x"),
        ("lapan-a2", "swapped gyro_x gyro_y"),
        ("init", "swapped wheel_y wheel_z"),
        ("init", "reversed magnetometer_y"),
        ("init", "reversed coil_x"),
        ("init", "reversed gyro_z, reversed wheel_z"),
    ],
)
def test_a_miswiring_is_named_before_it_has_added_much_rate(craft, wiring):
    flight = WiredFlight(short(craft, wiring, flight={"commission": "coil" in wiring}), CORRECTED)
    assert flight.corrections == [wiring]
    assert flight.named("wiring_corrected")[0].details["device"] == wiring.split(",")[0].split()[1]
    assert flight.added_rate_deg_s < 3 and not flight.set_aside


def test_the_correction_and_its_proof_outlast_a_restart():
    plan, store = short("init", "swapped wheel_x wheel_z"), Database.in_memory()
    assert WiredFlight(plan, SOUND, store=store).corrections
    again = replace(plan, duration_s=90.0)
    again = WiredFlight(again, commands=[(5, command(msg.GetParameters))], store=store)
    assert again.replies[-1].parameters["wiring"] == "swapped wheel_x wheel_z"
    assert not [event for event in again.events if event.event.startswith("wiring")]
    assert again.rate_rad_s.shape[0] > 80 and "stt" in again.modes


def test_the_guard_stops_a_wheel_that_was_reversed_after_its_proof():
    store = Database.in_memory()
    assert SOUND(WiredFlight(short("init", "", flight={"commission": True}), SOUND, store=store))
    flight = WiredFlight(short("init", "reversed wheel_x", seed=2), CORRECTED, store=store)
    assert "raise the rate" in flight.named("wiring_suspect")[0].reason
    assert flight.corrections == ["reversed wheel_x"] and flight.added_rate_deg_s < 3


def test_a_wrong_correction_is_taken_back():
    flight = WiredFlight(short("init", "", flight={"wiring": "reversed gyro_y"}), CORRECTED)
    assert flight.corrections == [""]


def test_a_forbidden_correction_is_reported_and_left_to_the_ground():
    setting = command(msg.SetParameters, values={"wiring": "reversed wheel_y"})
    plan = short("init", "reversed wheel_y", flight={"correct_wiring": False})
    flight = WiredFlight(plan, SOUND, [(200, setting)])
    (event,) = flight.named("wiring_unresolved")
    assert event.details["causes"] == "reversed wheel_y" and not flight.corrections
    waiting = (flight.time_s > 170) & (flight.time_s < 200)
    assert set(flight.mode[waiting]) == {"safe"} and flight.power_w[waiting].max() == 0
    assert SOUND(flight)


def test_with_neither_field_nor_sun_both_causes_are_named():
    plan = short("init", "reversed wheel_x", rate_deg_s=(1.0, 0.0, 0.0))
    dead = (Fault(at_h=0, device=name, kind="silent") for name in ("magnetometer", "sun_sensors"))
    flight = WiredFlight(with_faults(plan, *dead), UNRESOLVED)
    causes = flight.named("wiring_unresolved")[0].details["causes"].split(" or ")
    assert sorted(causes) == ["reversed gyro_x", "reversed wheel_x"] and not flight.corrections


@pytest.mark.parametrize(
    "wiring",
    ["reversed wheel_x, reversed wheel_y", "reversed magnetometer_y, reversed magnetometer_z"],
)
def test_two_miswirings_of_a_kind_are_not_taken_for_one(wiring):
    flight = WiredFlight(short("init", wiring), UNRESOLVED)
    assert UNRESOLVED(flight) and not flight.corrections and flight.added_rate_deg_s < 3


@pytest.mark.parametrize(
    "fault",
    [
        Fault(at_h=0, device="coil_y", kind="silent"),
        Fault(at_h=0, device="magnetometer", kind="bias", size=1e-5),
        Fault(at_h=0, device="gyro_x", kind="noisy"),
    ],
    ids=lambda fault: fault.device,
)
def test_a_faulty_device_is_no_miswiring(fault):
    flight = WiredFlight(with_faults(short("init", "", 5, flight={"commission": True}), fault))
    assert flight.named("wiring_test") and not (flight.corrections or UNRESOLVED(flight))


def test_a_miswired_drive_is_given_no_loop():
    wiring = "reversed gyro_x"
    plan = short("lapan-a3", wiring, 4, state="nadir", nutation_deg=2.0)
    flight = replace(plan.profile.flight, wiring=wiring, nutation_damper="wheel_rate")
    order = command(msg.DriveWheel, name="wheel_x", order="rate")
    plan = replace(plan, profile=replace(plan.profile, flight=flight))
    flight = WiredFlight(plan, commands=[(230, order)])
    assert flight.nutation_deg[-1] < 0.5 and not flight.named("wiring_suspect")
    assert "miswired" in flight.replies[-1].reason
