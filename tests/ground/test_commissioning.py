"""The commissioning page and the measured profile, from made-up measurements."""

import json
import math
from pathlib import Path

import msgspec
import pytest
from msgspec.structs import replace

from bus import messages as msg
from bus.codec import Encoder
from config.errors import InputError
from config.measured import Measurement, as_measured, stated_values
from config.profile_checks import require_physical
from config.profile_reader import load_profile
from config.profile_writer import profile_toml
from config.shipped import profile_paths
from ground.commissioning.files import remove_files, write_files
from ground.commissioning.findings import Findings
from ground.commissioning.outcome import conclude
from ground.flying.folder import RunFolder
from ground.tally import Tally
from ground.tally.account import build_account
from onboard.store import records
from onboard.store.database import Database
from tests.sim_bridge.rig import A3, altered, scenario
from tests.support.commands import run_here
from tests.support.desks import Desk, command

CHANGES = {
    "inertia_xx_kg_m2": 1.01 * A3.body.inertia_kg_m2[0][0],
    "wheel_y_axis_x": math.sin(math.radians(2)),
    "wheel_y_axis_y": math.cos(math.radians(2)),
    "gyro_x_axis_x": 1.005,
    "magnetometer_bias_y_t": -4e-6,
    "magnetometer_matrix_zz": 1 / 1.08,
    "dipole_y_a_m2": 0.9,
    "star_tracker_2_turn_z_deg": 0.15,
    "camera_tilt_x_deg": 0.3,
}
MEASURED = {
    name: Measurement(value, 1e-8 if name.endswith("_t") else 1e-4)
    for name, value in (stated_values(A3) | CHANGES).items()
    if not name.startswith("star_tracker_1")
}


def event(name, reason="why", **details):
    return msg.Event(time_s=0.0, utc_s=1.6e9, event=name, reason=reason, details=details)


def story(last="commissioned", without=("none",)):
    kept = {name: each for name, each in MEASURED.items() if not name.startswith(without)}
    details = {name: each.value for name, each in kept.items()}
    details |= {f"{name}_sigma": each.sigma for name, each in kept.items()}
    return [
        event("commissioning_begun"),
        event("wiring_corrected", "<b>coil_y</b>", device="coil_y", wiring="reversed coil_y"),
        event("tracker_calibrated", device="star_tracker_2", x_deg=0.0, y_deg=0.0, z_deg=0.15),
        *[event("camera_calibrated", x_deg=0.3, y_deg=0.0)] * ("camera_tilt_x_deg" in kept),
        event(last, **details),
    ]


def outcome_of(messages, profile=A3):
    findings = Findings(profile)
    for message in messages:
        findings.hear(message)
    return conclude(findings)


@pytest.mark.parametrize("name", profile_paths())
def test_a_written_profile_reads_back_the_same(name, tmp_path):
    (tmp_path / "copy.toml").write_text(profile_toml(load_profile(name)))
    assert load_profile("copy.toml", tmp_path) == load_profile(name)


def test_the_measured_profile_holds_each_value_once(tmp_path):
    write_files(outcome_of(story(), altered(A3, flight={"commission": True})), tmp_path, "Test")
    twin = load_profile("measured.toml", tmp_path)
    values = {name: each.value for name, each in MEASURED.items()}
    for profile in (twin, as_measured(twin, MEASURED)):
        assert {name: stated_values(profile)[name] for name in values} == pytest.approx(values)
    assert twin.camera.alignment_deg == twin.flight.camera_alignment_deg == (0.3, 0.0)
    turns_deg = tuple(mounting.alignment_deg for mounting in twin.star_trackers.mountings)
    assert turns_deg == twin.flight.tracker_alignment_deg == ((0, 0, 0), (0, 0, 0.15))
    assert (twin.flight.commission, twin.flight.wiring, twin.power) == (False, "", A3.power)
    page = (tmp_path / "commissioning.html").read_text()
    assert "reversed coil_y" in page
    assert "<b>coil_y" not in page


def test_only_what_is_beyond_the_tolerance_is_marked_and_in_units_for_people():
    beyond = {q.label: (q.value, q.unit) for q in outcome_of(story()).quantities if q.is_beyond}
    assert beyond == {
        "Bias, y": (pytest.approx(-4), "µT"),
        "Scale error, z": (pytest.approx(8), "%"),
        "gyro_x: scale error": (pytest.approx(5000), "ppm"),
        "wheel_y: tilt of its axis": (pytest.approx(2), "deg"),
        "star_tracker_2: turn about z": (0.15, "deg"),
        "Tilt about x": (0.3, "deg"),
    }


def test_what_is_missing_has_its_reason_and_stays_as_stated():
    outcome = outcome_of(
        [
            event("device_failed", device="wheel_y"),
            *story("commissioning_step", without=("camera", "wheel_y")),
            event("commissioning_put_off", "the Moon is new"),
        ]
    )
    assert outcome.missing == {
        "wheel_y is out of service": ["wheel_y"],
        "the Moon is new": ["Camera"],
    }
    assert (outcome.profile.camera, outcome.profile.wheels) == (A3.camera, A3.wheels)
    assert outcome.summary.startswith("Commissioning is under way (the Moon is new).")


def test_later_commands_stand_over_what_was_measured():
    def answered(telecommand, accepted=True):
        reply = {"command_id": telecommand.command_id, "accepted": accepted, "reason": ""}
        return [telecommand, msg.Reply(time_s=0.0, **reply)]

    tilt = answered(command(msg.SetParameters, values={"camera_alignment_deg": (0.1, 0.2)}))
    refused = answered(command(msg.ForgetMeasurements), accepted=False)
    profile = outcome_of(story() + tilt + refused).profile
    assert (profile.camera.alignment_deg, profile.magnetometer.offset_t[1]) == ((0.1, 0.2), -4e-6)
    forgotten = outcome_of(story() + answered(command(msg.ForgetMeasurements))).profile
    assert (forgotten.camera.alignment_deg, forgotten.magnetometer) == ((0.3, 0), A3.magnetometer)


def test_the_ground_reads_and_forgets_the_measurements():
    store = Database.in_memory()
    Desk(store)
    store.save({records.MEASURED: records.encode(MEASURED)})
    desk = Desk(store)
    reply = desk.ask(command(msg.GetMeasurements))
    assert (
        msgspec.msgpack.decode(msgspec.msgpack.encode(reply), type=msg.Reply).parameters == MEASURED
    )
    desk.ask(command(msg.SetParameters, values={"commission": True}))
    assert not desk.ask(command(msg.ForgetMeasurements)).accepted
    desk.ask(command(msg.SetParameters, values={"commission": False}))
    assert desk.ask(command(msg.ForgetMeasurements)).accepted
    for each in (desk, Desk(store)):
        assert each.ask(command(msg.GetMeasurements)).parameters == {}


def test_the_command_makes_of_a_recording_what_the_run_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    encoder = Encoder(A3.name)
    with RunFolder(Path("run"), scenario()) as folder:
        for message in story():
            folder.record(encoder.encode(message), 1.6e9)
        assert folder.write_commissioning()[-1] == "Measured profile: run/measured.toml"
    exit_status, output, _ = run_here("commissioning", "run/run.mcap", "--out", "again", "--json")
    assert (exit_status, json.loads(output)["measured"]["dipole_y_a_m2"]["value"]) == (0, 0.9)
    for name in ("measured.toml", "commissioning.html"):
        assert Path("again", name).read_text() == Path("run", name).read_text()
    exit_status, _, errors = run_here("commissioning", "run", "--spacecraft", "diwata-2")
    assert (exit_status, "of another spacecraft" in errors) == (2, True)


def test_a_new_run_removes_the_files_but_for_a_profile_that_it_flies(tmp_path):
    write_files(outcome_of(story()), tmp_path, "Test")
    remove_files(tmp_path, load_profile("measured.toml", tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["measured.toml"]
    remove_files(tmp_path, A3)
    assert not any(tmp_path.iterdir())


def test_a_refutation_is_an_alarm_until_the_spacecraft_is_commissioned():
    tally = Tally()
    tally.hear(event("profile_refuted", "the wheels are askew"))
    assert build_account(tally, None).alarms == ["The profile is refuted: the wheels are askew."]
    tally.hear(event("commissioned"))
    assert build_account(tally, None).alarms == []


@pytest.mark.parametrize(
    ("table", "values", "cause"),
    [
        ("gyros", {"axes": ((1, 0, 0), (1, 0, 0), (0, 0, 1))}, r"gyro_y must lie along \+y"),
        ("gyros", {"axes": ((1, 0, 0), (0, 1, 0), (0, 0, 0))}, "#3: its length is the gyro's"),
        ("gyros", {"offset_deg_h": (0, 1e6, 0)}, "offset_deg_h: the limit"),
        ("magnetometer", {"matrix": ((1, 0, 0), (1, 0.01, 0), (0, 0, 1))}, "singular values"),
        ("magnetometer", {"offset_t": (5, 0, 0)}, "5 uT is written 5e-6"),
        ("wheels", {"axes": A3.wheels.axes | {"wheel_y": (0.2, 1, 0)}}, "within 5.7 deg"),
    ],
)
def test_a_measured_key_that_cannot_be_true_is_refused(table, values, cause):
    with pytest.raises(InputError, match=cause):
        require_physical(replace(A3, **{table: replace(getattr(A3, table), **values)}))
