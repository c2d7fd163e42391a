"""The polarity check's coil and wheel steps: what they find, and what they drive and stop."""

import re
from itertools import combinations

import numpy as np
import pytest

from hardware.polarity.session import EndedError
from tests.sim_bridge.rig import A3, DIWATA, RPM
from tests.support.table import ScriptedEngineer, Table, faults, reversing, row, run_check

COILS = [coil.name for coil in DIWATA.coils]


def single_faults(names):
    yield from ({name: (name, -1)} for name in names)
    yield from ({a: (b, 1), b: (a, 1)} for a, b in combinations(names, 2))


def expected(leads):
    return {a: "reversed" if a == b else f"swapped with {b}" for a, (b, _) in leads.items()}


def name_of(leads):
    return "-".join(leads) if isinstance(leads, dict) else leads.name


@pytest.mark.parametrize(
    ("profile", "leads"),
    [(DIWATA, leads) for names in (COILS, DIWATA.wheels.axes) for leads in single_faults(names)]
    + [(A3, leads) for leads in single_faults(A3.wheels.axes)],
    ids=name_of,
)
def test_every_single_reversal_and_swap(profile, leads):
    table = Table(profile, leads=leads)
    assert faults(run_check(ScriptedEngineer(table), *leads)) == expected(leads)
    assert not table.running


def test_the_changes_that_it_names_mend_the_wiring():
    """The file has one of each reversed already, so the sign to set is not always `true`."""
    leads = {"coil_x": ("coil_y", -1), "coil_y": ("coil_x", 1), "coil_z": ("coil_z", 1)}
    leads |= {"wheel_1": ("wheel_2", -1), "wheel_2": ("wheel_1", 1)}

    def check(changes):
        def edit(devices):
            devices["wheel_2"]["reversed"] = devices["coil_z"]["direction"]["active_low"] = True
            for key, value, name in re.findall(r"(\w+) = (true|false) .*?devices\.(\w+)", changes):
                devices[name].get("direction", devices[name])[key] = value == "true"
            names = dict(re.findall(r"ename .*?devices\.(\w+)\] to \[devices\.(\w+)", changes))
            devices.update({new: devices[old] for old, new in names.items()})

        return run_check(ScriptedEngineer(Table(leads=leads)), *leads, edit=edit)

    report = check("")
    assert faults(report).keys() == leads.keys()
    assert check("\n".join(each.change for each in report.findings)).passed


@pytest.mark.parametrize("leads", [{}, {"wheel_3": ("wheel_3", -1)}, {"wheel_3": ("wheel_1", 1)}])
def test_on_an_air_bearing_the_gyros_tell_alone_even_if_one_is_reversed(leads):
    table = Table(leads=leads, free_axes=np.eye(3), gyro_wiring=reversing(1))
    report = run_check(ScriptedEngineer(table, sees="nothing"), "gyros", "wheel_3")
    assert faults(report) == expected(leads) | {"gyro_y": "reversed"}


def test_a_turntable_needs_three_set_ups_to_tell_skewed_wheels_apart():
    def upright(axis):
        def answer(table):
            table.free_axes = [axis]
            return "yes"

        return answer

    table = Table(leads={"wheel_1": ("wheel_3", 1)})  # About x alone, it looks reversed.
    engineer = ScriptedEngineer(table, sees="nothing", script={"Spin": map(upright, np.eye(3))})
    assert faults(run_check(engineer, "gyros", "wheel_1")) == {"wheel_1": "swapped with wheel_3"}
    assert len(engineer.consents) == 3


def test_an_engineer_whom_the_gyros_contradict_is_asked_again():
    table = Table(A3, free_axes=[[0, 0, 1]])
    engineer = ScriptedEngineer(table, sees="which", script={"Seen from": ["clockwise"]})
    assert run_check(engineer, "gyros", "wheel_z").passed and len(engineer.consents) == 2


def test_a_tachometer_that_follows_is_not_enough():
    engineer = ScriptedEngineer(Table(), sees="which", script={"Spin": ["yes", "s"]})
    assert faults(run_check(engineer, "gyros", "wheel_1")) == {"wheel_1": "not checked"}


@pytest.mark.parametrize(("gain", "verdict"), [(0.0, "no answer"), (-1.0, "reversed")])
def test_a_tachometer_that_does_not_follow(gain, verdict):
    table = Table(tachometer_gain=gain)
    report = run_check(ScriptedEngineer(table), "wheel_1")
    assert faults(report) == {"wheel_1": verdict} and not table.running
    assert "reversed = " not in row(report, "wheel_1").change


def test_a_coil_whose_direction_line_is_stuck():
    report = run_check(ScriptedEngineer(Table(stuck_direction={"coil_x"})), "coil_x")
    assert not report.passed and "direction line" in row(report, "coil_x").change


def test_a_coil_that_makes_no_field():
    engineer = ScriptedEngineer(Table(), script={"needle's north end": ["none"] * 6})
    assert faults(run_check(engineer, "coil_x")) == {"coil_x": "no answer"}


def test_a_pulse_that_only_the_magnetometer_feels_gives_no_sign():
    script = {"needle's north end": ["none"] * 6 + ["s"]}
    engineer = ScriptedEngineer(Table(), script=script)
    report = run_check(engineer, "coil_x", "magnetometer", only=["coils"])
    assert faults(report) == {"coil_x": "not checked"}
    assert "the magnetometer felt 11." in row(report, "coil_x").evidence


@pytest.mark.parametrize("answer", ["", "no", "y", "yes please", "s", "q"])
def test_nothing_is_driven_without_a_yes(answer):
    table = Table()
    engineer = ScriptedEngineer(table, script={"Type yes": [answer] * 7})
    report = run_check(engineer, only=["coils", "wheels"])
    assert len(engineer.consents) == (1 if answer == "q" else 7) and table.driven == []
    assert list(faults(report).values()) == ["not checked"] * 7 and not report.passed


def test_a_yes_is_for_one_drive_which_is_as_it_was_stated():
    table = Table()
    engineer = ScriptedEngineer(table, script={"Type yes": ["yes", "", "yes"]})
    run_check(engineer, "coil_x", "wheel_1")
    (coil_s, coil, _), _, (wheel_s, wheel, _) = engineer.consents
    assert "at +100 mA" in coil and "for 3 s" in coil and "+200 rpm" in wheel and "in 9 s" in wheel
    for name, asked_s, most, duration_s in (
        ("coil_x", coil_s, 0.1, 3),
        ("wheel_1", wheel_s, 200 * RPM, 9),
    ):
        times_s, values = zip(*((t, v) for t, n, v in table.driven if n == name and v), strict=True)
        assert min(values) > 0 and max(values) == pytest.approx(most, rel=1e-3)
        assert asked_s < times_s[0] and times_s[-1] - times_s[0] < duration_s + 0.11


def test_a_wheel_that_is_silent_or_turning_already_is_left_alone():
    table = Table(silent={"wheel_1"}, rotors=dict.fromkeys(DIWATA.wheels.axes, 300.0))
    report = run_check(ScriptedEngineer(table), "wheel_1", "wheel_2")
    assert faults(report) == {"wheel_1": "no answer", "wheel_2": "not checked"}
    assert table.driven == []


@pytest.mark.parametrize("device", ["coil_y", "wheel_4"])
@pytest.mark.parametrize("event", ["", EndedError, KeyboardInterrupt, ZeroDivisionError])
def test_a_drive_stops_on_every_way_out(device, event):
    """The emulated wheel and coil keep their commands when their power goes, so that is no help."""
    table, events = Table(), []

    def interrupt():
        if table.currents["coil_y"] or table.rotors["wheel_4"] > 15:
            events.append(table.elapsed_s)
            if event:
                raise event("out")
            return event
        return None

    try:
        report = run_check(ScriptedEngineer(table, each_round=interrupt), device)
    except (KeyboardInterrupt, ZeroDivisionError) as error:
        assert isinstance(error, event)
    else:
        assert faults(report) == {device: "not checked"}
    assert len(events) == 1 and not any(v for t, _, v in table.driven if t > events[0])
    assert not table.running and not table.set_speeds and abs(table.rotors["wheel_4"]) < 1


def test_a_wheel_that_is_lost_in_mid_spin_ends_the_check_with_a_warning():
    table = Table()

    def lose():
        if table.rotors["wheel_1"] > 10:
            table.silent.add("wheel_1")

    engineer = ScriptedEngineer(table, each_round=lose)
    report = run_check(engineer, "wheel_1", "wheel_2")
    assert faults(report) == {"wheel_1": "no answer", "wheel_2": "not checked"}
    assert any("Cut its power" in text for text in engineer.heard) and len(engineer.consents) == 1
