"""The polarity check's sensor steps, through the adapters and emulators.

Where it names a change, that change is made, and the same wiring must then pass.
"""

import re
import tomllib

import numpy as np
import pytest

from bus.messages import SunCells
from config.errors import InputError
from hardware.plugin import Adapter
from tests.sim_bridge.rig import A3, DIWATA, altered
from tests.support.table import (
    ScriptedEngineer,
    Table,
    faults,
    reversing,
    row,
    run_check,
    swapping,
    verdicts,
)

QUARTER_TURN = np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
SINGLE_FAULTS = [
    *((reversing(n), {a: "reversed"}) for n, a in enumerate("xyz")),
    *(
        (swapping(*map("xyz".index, a + b)), {a: f"swapped with %s_{b}", b: f"swapped with %s_{a}"})
        for a, b in ("xy", "yz", "xz")
    ),
]


def named(kind, expected):
    return {f"{kind}_{axis}": verdict.replace("%s", kind) for axis, verdict in expected.items()}


def setting(key, change):
    return tomllib.loads(re.search(rf"{key} = (\{{.*\}}|\[[-\d., \[\]]*\])", change)[0])[key]


def both(table, **options):
    return run_check(ScriptedEngineer(table), "gyros", "magnetometer", **options)


def test_a_sound_spacecraft_passes_and_its_trackers_are_said_to_be_unchecked():
    report = run_check(ScriptedEngineer(Table()))
    assert report.passed and list(verdicts(report).values()) == ["right"] * 19
    tracker = row(report, "star_tracker_2")
    assert tracker.verdict == "not checked" and "cannot be checked on a table" in tracker.evidence


@pytest.mark.parametrize(("wiring", "expected"), SINGLE_FAULTS)
def test_a_miswired_gyro_is_named_and_the_magnetometer_is_not_blamed(wiring, expected):
    assert faults(both(Table(gyro_wiring=wiring))) == named("gyro", expected)


@pytest.mark.parametrize(
    ("wiring", "expected"), [*SINGLE_FAULTS, (-np.eye(3), dict.fromkeys("xyz", "reversed"))]
)
def test_a_miswired_magnetometer_is_named_from_the_turns_and_one_known_field(wiring, expected):
    report = both(Table(field_wiring=wiring))
    assert faults(report) == named("magnetometer", expected) and not report.passed
    assert "the turns fit" in row(report, "magnetometer_z").evidence


@pytest.mark.parametrize("means", ["magnet", "north"])
@pytest.mark.parametrize(("wiring", "expected"), [(np.eye(3), {}), *SINGLE_FAULTS])
def test_a_magnetometer_without_gyros(means, wiring, expected):
    report = run_check(ScriptedEngineer(Table(field_wiring=wiring), means=means), "magnetometer")
    assert faults(report) == named("magnetometer", expected)
    assert row(report, "gyro_x")[1:4] == (None, "not checked", "it is not in the hardware file")


@pytest.mark.parametrize("wiring", [QUARTER_TURN, reversing(0), swapping(1, 2)])
def test_the_mounting_that_it_names_mends_a_sensor(wiring):
    """This profile's matrix turns the magnetometer's axes too, and scales them."""
    matrix = swapping(0, 1) @ swapping(1, 2) @ np.diag([1.05, 0.97, 1.0])
    profile = altered(DIWATA, magnetometer={"matrix": matrix})
    report = both(Table(profile, gyro_wiring=wiring, field_wiring=wiring))

    def edit(devices):
        for name in ("gyros", "magnetometer"):
            [change] = {each.change for each in report.findings if f"devices.{name}" in each.change}
            devices[name]["mounting"] = setting("mounting", change)

    assert both(Table(profile, gyro_wiring=wiring, field_wiring=wiring), edit=edit).passed


def test_a_y_axis_must_be_square():
    with pytest.raises(InputError, match="y_axis must be a direction at a right angle"):
        both(Table(), edit=lambda devices: devices["gyros"]["mounting"].update(y_axis=[0, 1, 1]))


@pytest.mark.parametrize(
    ("spoilt", "complaint"),
    [
        (lambda axis: (axis + np.roll(axis, 1), 90), "not along one axis"),
        (lambda axis: (axis, 30), "far from a quarter turn"),
        (lambda axis: (-axis, 200), "far from a quarter turn"),
        (lambda axis: (-axis, 90), "To rule out a slip"),
        (lambda axis: (np.roll(axis, 1), 90), "To rule out a slip"),
        (lambda axis: (axis, 0), "To rule out a slip"),
    ],
)
def test_a_bad_turn_is_asked_for_again_and_not_judged(spoilt, complaint):
    engineer = ScriptedEngineer(Table(), turns=[spoilt])
    assert run_check(engineer, "gyros").passed
    assert any(complaint in text for text in engineer.heard)


def test_sloppy_turns_and_an_uncalibrated_magnetometer_serve():
    sloppy = [lambda axis, d=d: (axis + 0.3 * np.roll(axis, 1), d) for d in (60, 125, 75)]
    skewed = reversing(1) @ [[1.07, 0.04, 0], [-0.03, 0.94, 0.05], [0.02, 0, 1.03]]
    engineer = ScriptedEngineer(Table(field_wiring=skewed), turns=sloppy)
    report = run_check(engineer, "gyros", "magnetometer")
    assert faults(report) == {"magnetometer_y": "reversed"}
    assert not any("Unclear" in text for text in engineer.heard)


def test_a_fault_that_is_seen_once_is_not_a_verdict():
    script = {"ready to be turned about +x": ["", "s"]}
    report = run_check(ScriptedEngineer(Table(gyro_wiring=reversing(0)), script=script), "gyros")
    assert faults(report) == {"gyro_x": "not checked"} and not report.passed
    assert "seen once and not confirmed" in row(report, "gyro_x").evidence


def test_a_repeat_replaces_the_result():
    backwards = [lambda axis: (-axis, 90)] * 2
    engineer = ScriptedEngineer(Table(), turns=backwards, script={"Go on": ["what?", "r"]})
    assert run_check(engineer, "gyros").passed and not engineer.turns


def test_turns_alone_do_not_pass_a_magnetometer():
    engineer = ScriptedEngineer(Table(field_wiring=-np.eye(3)), script={"which means": "sss"})
    report = run_check(engineer, "gyros", "magnetometer")
    assert faults(report) == named("magnetometer", dict.fromkeys("xyz", "not checked"))


def test_a_field_that_is_not_uniform_is_not_judged_from_the_turns():
    table = Table()

    def steel_nearby():
        if table.hand:
            table.stray_t = table.random.normal(0, 15e-6, 3)

    engineer = ScriptedEngineer(table, each_round=steel_nearby)
    report = run_check(engineer, "gyros", "magnetometer")
    assert report.passed and "(magnet)" in row(report, "magnetometer_z").evidence


def test_a_dead_axis_gives_no_answer():
    report = both(Table(gyro_wiring=np.diag([1.0, 0, 1]), field_wiring=np.diag([1.0, 1, 0])))
    assert faults(report) == {"gyro_y": "no answer", "magnetometer_z": "no answer"}


def test_silent_gyros_leave_the_magnetometer_to_a_magnet():
    report = both(Table(silent={"gyro_x"}, field_wiring=reversing(2)))
    silent = named("gyro", dict.fromkeys("xyz", "no answer"))
    assert faults(report) == silent | {"magnetometer_z": "reversed"}


def sun(edit=None, **options):
    return run_check(ScriptedEngineer(Table(A3), **options), "sun_sensors", edit=edit)


def test_sun_heads_that_have_each_others_address():
    def edit(devices):
        first, _, third, *_ = devices["sun_sensors"]["heads"]
        first["address"], third["address"] = third["address"], first["address"]

    report = sun(edit)
    assert faults(report) == {
        "sun_sensors +x": "swapped with sun_sensors +y",
        "sun_sensors +y": "swapped with sun_sensors +x",
    }
    change = row(report, "sun_sensors +x").change
    assert "Head 0x60 is on this face" in change and setting("z_axis", change) == [1, 0, 0]


@pytest.mark.parametrize(
    "axes", [{"x_axis": [0, -1, 0]}, {"x_axis": [0, 0, 1]}, {"y_axis": [0, 0, -1]}]
)
def test_a_sun_head_that_is_turned_about_its_boresight_or_mirrored(axes):
    report = sun(lambda devices: devices["sun_sensors"]["heads"][0].update(axes))
    assert list(faults(report)) == ["sun_sensors +x"]
    as_emulated = "{ address = 0x60, x_axis = [0, 1, 0], z_axis = [1, 0, 0] }"
    assert as_emulated in row(report, "sun_sensors +x").change


def test_a_sun_head_that_does_not_answer():
    report = sun(lambda devices: devices["sun_sensors"]["heads"][5].update(address=0x70))
    assert faults(report) == {"sun_sensors -z": "no answer"}
    assert "0x70" in row(report, "sun_sensors -z").evidence


def test_a_lamp_between_two_faces_is_asked_for_again():
    def askew(table):
        table.lamp = np.array([0.7, 0.7, 0.0])
        return ""

    report = sun(script={"straight at the +x": [askew, askew]})
    assert report.passed and sum("Unclear" in text for text in report.dialogue) == 2


def test_only_some_kinds():
    report = run_check(ScriptedEngineer(Table()), only=["magnetometer"])
    assert report.passed and row(report, "wheel_1").evidence == "left out by --only"
    with pytest.raises(InputError, match="--only coils: test has no such device"):
        run_check(ScriptedEngineer(Table()), "gyros", only=["coils"])


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ([0, 1, 2, 3, 4, 5, 6, 7], {}),
        ([0, 1, 2, 3, 4, 5, None, 7], {"-y": "no answer"}),
        (
            [6, 1, 2, 3, 4, 5, 0, 7],
            {"+x": "swapped with sun_sensors -y", "-y": "swapped with sun_sensors +x"},
        ),
    ],
)
def test_plain_cells_behind_a_plug_in_of_which_two_share_a_face(monkeypatch, inputs, expected):
    table = Table()

    class Cells(Adapter):
        def read(self, time_s):
            lit = np.maximum(np.array(DIWATA.sun_sensors.normals) @ table.lamp, 0) * 0.3 + 0.02
            cells = tuple(0.0 if n is None else float(lit[n]) for n in inputs)
            return [SunCells(time_s=time_s, illumination=cells)]

    monkeypatch.setattr("hardware.catalogue._find", lambda _: Cells)
    plug_in = {"sun_sensors": {"adapter": "cells"}}
    report = run_check(ScriptedEngineer(table), "sun_sensors", edit=lambda d: d.update(plug_in))
    assert faults(report) == {f"sun_sensors {face}": verdict for face, verdict in expected.items()}
    assert not expected or "#7" in row(report, "sun_sensors -y").change


def test_sound_devices_do_not_pass_under_a_correction_for_flight():
    profile = altered(DIWATA, flight={"wiring": "reversed gyro_x"})
    report = run_check(ScriptedEngineer(Table(profile)), "gyros")
    assert faults(report) == {"flight.wiring": "not checked"} and not report.passed
