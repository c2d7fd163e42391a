"""Flight by hand: what is refused, what is stored, and what the spacecraft then does."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from bus import messages as msg
from cli.main import _parser, main
from cli.work.send import _commands
from config.profile import RAD_S_PER_RPM
from config.scenario import Fault
from ground.upload import elements_command
from tests.support.desks import Desk, FillingStore, command
from tests.support.flights import Flight, scenario
from tests.support.orbits import ELEMENTS


def wheel(name, order, value=0.0, **fields):
    return command(msg.DriveWheel, name=name, order=order, value=value, **fields)


def coils(*currents_a):
    return command(msg.SetCoilCurrents, currents_a=currents_a or None)


def picture():
    return command(msg.TakePicture, target="here", lat_deg=1.0, lon_deg=2.0)


def forced_desk(store):
    desk = Desk(store)
    desk.ask(elements_command(ELEMENTS["lapan-a3"], "orbit"))
    assert desk.ask(command(msg.ForceMode, mode="nadir")).accepted
    return desk


def manual(minutes, *commands, faults=(), **options):
    plan = replace(scenario("lapan-a3", minutes, state="nadir", **options), faults=faults)
    return Flight(plan, [(0, command(msg.ForceMode, mode="nadir")), *commands])


@pytest.mark.parametrize("order", [wheel("wheel_x", "rate"), coils(0.0, 0.0, 0.0), picture()])
def test_nothing_is_done_by_hand_while_autonomy_is_on(order):
    reply = Desk(FillingStore()).ask(order)
    assert not reply.accepted
    assert "force" in reply.reason


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        (wheel("wheel_w", "off"), "no wheel 'wheel_w'"),
        (wheel("wheel_z", "speed", -7000 * RAD_S_PER_RPM), "6250 rpm at most"),
        (wheel("wheel_x", "rate", 0.1), "3 deg/s"),
        (wheel("wheel_x", "angle", 4.0), "180 deg"),
        (wheel("wheel_x", "off", 1.0), "takes no value"),
        (coils(0.0, -0.3, 0.0), "coil_y carries at most 219 mA"),
        (picture(), "not warm"),
    ],
)
def test_an_order_that_cannot_be_flown_is_refused(order, reason):
    reply = forced_desk(FillingStore()).ask(order)
    assert not reply.accepted
    assert reason in reply.reason


def test_orders_are_stored_until_autonomy_is_resumed():
    store = FillingStore()

    def stored():
        return {key for section, key in store.saves[-1] if section == "manual"}

    desk = forced_desk(store)
    desk.ask(coils(0.0, -0.02, 0.0))
    assert stored() == {"coils"}
    Desk(store).ask(command(msg.ResumeAutonomy))  # after a restart
    assert stored() == {None}
    Desk(store).ask(command(msg.ResumeAutonomy))
    assert not stored()


def test_wheel_speed_and_coil_currents_are_flown_until_autonomy_is_resumed():
    orders = wheel("wheel_z", "speed", 10.0), coils(0.0, 0.2, 0.0)
    flight = manual(4, *((40, order) for order in orders), (130, command(msg.ResumeAutonomy)))
    during = (flight.time_s > 50) & (flight.time_s < 130)
    assert flight.wheels_nms[during, 2] == pytest.approx(10.0 * 9.126e-4, rel=0.01)
    assert flight.power_w[during].min() > 0.2**2 * 64 + 2 * 0.75
    assert flight.nadir_error_deg[during].max() > 1
    assert flight.nadir_error_deg[-1] < 0.2


def test_a_restart_keeps_an_angle_order_and_does_not_turn_again():
    turn = [wheel("wheel_z", "angle"), wheel("wheel_x", "angle", math.radians(5))]
    reset = Fault(at_h=100 / 3600, device="computer", kind="reset")
    flight = manual(3.5, *((40, order) for order in turn), faults=(reset,))
    assert flight.nadir_error_deg[flight.time_s < 100][-1] == pytest.approx(5, abs=0.5)
    assert flight.named("restarted")
    assert flight.nadir_error_deg[-1] < 0.7


def test_safe_mode_takes_the_wheels_and_the_coils_back():
    limits = {"safe_battery_percent": 95.0, "resume_battery_percent": 99.0}
    flight = manual(
        2,
        (30, wheel("wheel_z", "speed", 10.0)),
        (30, coils(0.2, 0.2, 0.2)),
        (50, command(msg.SetParameters, values=limits)),
        (60, picture()),
    )
    assert flight.mode[-1] == "safe"
    assert flight.power_w[flight.time_s < 50][-1] > 7.5 > flight.power_w[-1]
    assert abs(flight.wheels_nms[-1, 2]) < 1e-3
    assert flight.replies[-1].reason == "the spacecraft is in safe"


def test_a_picture_has_no_gate_and_is_saved():
    def switch(state):
        return command(msg.SwitchDevice, name="camera", state=state)

    flight = manual(2, (0, switch("on")), (80, picture()), (90, switch("auto")))
    assert np.min(flight.errors_deg) > 1
    assert [event.details["target"] for event in flight.named("picture_taken")] == ["here"]
    assert flight.named("pictures_saved")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("coils 1 2", "three currents"),
        ("coils 1 nan 3", "cannot be sent"),
        ("wheel wheel_x speed", "needs a value in rpm"),
        ("wheel wheel_x off 3", "takes no value"),
        ("picture Quito 95 0", "95"),
    ],
)
def test_send_refuses_bad_words_before_it_needs_a_broker(words, cause, capsys, monkeypatch):
    monkeypatch.setattr("cli.work.send.open_client", None)
    assert main(["send", *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_send_turns_its_units_into_si():
    def sent(words):
        return _commands(_parser().parse_args(["send", *words.split()]), None, [])[0]

    assert sent("coils -3 -22 2").currents_a == (-0.003, -0.022, 0.002)
    assert sent("coils auto").currents_a is None
    assert sent("wheel wheel_z speed -60").value == pytest.approx(-math.tau)
    assert sent("wheel wheel_x angle 90").value == pytest.approx(math.pi / 2)
    assert sent("picture Palu -0.895 119.859").lat_deg == -0.895
