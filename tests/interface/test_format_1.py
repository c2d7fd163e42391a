"""Files written for the first release, which every later one must open whole."""

import hashlib
import json
import re
import shutil
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import msgpack
import msgspec
import pytest
from mcap.reader import NonSeekingReader

from bus import messages as msg
from config.hardware import load_hardware
from config.profile_reader import load_profile
from config.scenario import Target
from config.scenario_reader import load_scenario
from config.times import parse_utc
from ground.campaign.drawing import draw_run
from ground.campaign.reader import load_campaign
from ground.recording.reader import Recording
from hardware.catalogue import make_adapters
from hardware.host import Host
from onboard.store.folder import open_store
from tests.support.commands import run_here
from tests.support.desks import Desk, command

FOLDER = Path(__file__).parents[1] / "fixtures" / "format-1"
RECORDINGS = ("run/run.mcap", "recordings/bus-00000001.mcap")
TAG_UTC_S = 1568138919


def _toml(name):
    return tomllib.loads((FOLDER / name).read_text("utf-8"))


def _lost(written, read, path=""):
    """The places at which `read` lacks or changes what was written. It may have more."""
    if isinstance(written, dict) and isinstance(read, dict):
        pairs = [(key, value, read.get(key, ...)) for key, value in written.items()]
    elif isinstance(written, list) and isinstance(read, list | tuple) and len(read) == len(written):
        pairs = zip(range(len(read)), written, read, strict=True)
    else:
        return [] if written == read else [f"{path}: {written!r} became {read!r}"]
    return [place for key, a, b in pairs for place in _lost(a, b, f"{path}/{key}")]


def _assert_kept(written, read):
    assert _lost(written, msgspec.to_builtins(read)) == []


def _words(page):
    return " ".join(re.sub(r"<[^>]*>", " ", page.read_text("utf-8")).split())


def test_no_fixture_has_changed():
    sums = (line.split() for line in (FOLDER / "SHA256SUMS").read_text().splitlines())
    files = (path for path in FOLDER.rglob("*") if path.is_file() and path.name != "SHA256SUMS")
    assert {name: digest for digest, name in sums} == {
        path.relative_to(FOLDER).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
    }


def test_the_profile():
    _assert_kept(_toml("profile.toml"), load_profile(str(FOLDER / "profile.toml")))


def test_the_scenario_and_its_orbit():
    scenario, written = load_scenario(FOLDER / "scenario.toml"), _toml("scenario.toml")
    assert (scenario.profile.name, scenario.seed, scenario.truth_step_s) == ("fixture", 7, 4)
    assert scenario.start_utc_s == parse_utc("2026-07-25T07:27:50Z")
    assert scenario.duration_s == pytest.approx(111.6)
    assert scenario.warnings == ()
    _assert_kept(written["initial"], scenario.initial)
    _assert_kept(_toml("profile.toml")["flight"] | written["flight"], scenario.profile.flight)
    _assert_kept(written["truth"], scenario.truth)
    _assert_kept(written["stations"], scenario.profile.stations)
    _assert_kept(written["fault"], scenario.faults)
    orbit = {"catalog_number": 41603, "inclination_deg": 97.151, "raan_deg": 199.8193}
    _assert_kept(orbit | {"eccentricity": 0.0008492}, scenario.elements)
    assert scenario.elements.epoch_utc_s == pytest.approx(parse_utc("2026-07-23T20:52:39"), abs=1)


def test_the_targets():
    def target(name, lat_deg=0.0, lon_deg=0.0, **wishes):
        return Target(name=name, lat_deg=lat_deg, lon_deg=lon_deg, **wishes)

    start_s, later = parse_utc("2026-07-25T07:00Z"), {"not_before_utc_s": parse_utc("2026-07-26")}
    window = {"not_before_utc_s": start_s, "not_after_utc_s": start_s + 3600}
    strip = {"pattern": "strip", "length_km": 80}
    assert load_scenario(FOLDER / "scenario.toml").targets == (
        target("Tokyo", 35.681, 139.767, alt_m=5, priority=10, max_off_nadir_deg=31, **window),
        target("Bogotá", 4.711, -74.072, alt_m=2640, priority=2, count=2, **strip),
        target("Busan", 35.1, 129.04, pattern="wide_cross", length_km=100, strips=3, **later),
        target("Harbour", 37.45, 126.6, pattern="track", duration_s=45, **later),
        target("Moon", body="moon", frames=3, **later),
        target("Orion Nebula", ra_deg=83.82, dec_deg=-5.39, **later),
    )


def test_the_scenario_still_takes_its_picture(tmp_path):
    assert run_here("sim", FOLDER / "scenario.toml", "--out", tmp_path).exit_status == 0
    _, row = (tmp_path / "captures.csv").read_text().splitlines()
    assert row.split(",")[1] == "Tokyo"


@pytest.mark.parametrize("name", ["hardware.toml", "hardware-2.toml"])
def test_the_hardware_files(name):
    hardware, written = load_hardware(FOLDER / name), _toml(name)
    _assert_kept(written.get("switches", []), hardware.switches)
    assert {e.name: e.adapter for e in hardware.entries} == {
        device: table.pop("adapter") for device, table in written["devices"].items()
    }
    _assert_kept(
        written["devices"], {a.device: a.settings for a in make_adapters(hardware, Host())}
    )


def test_the_campaign():
    campaign = load_campaign(FOLDER / "campaign.toml")
    _assert_kept(_toml("campaign.toml")["campaign"], campaign.variation)
    assert list(campaign.seeds) == [3, 4, 5, 6]
    for seed in campaign.seeds:
        run, _ = draw_run(campaign, seed)
        assert 0 <= run.start_utc_s - campaign.scenario.start_utc_s <= 2 * 86400
        assert 20 <= run.profile.flight.max_off_nadir_deg <= 25
        assert run.initial.state in ("nadir", "dual_spin")
        assert [fault.kind for fault in run.faults] == ["silent"]
        assert len(run.targets) == 2


def test_the_store(tmp_path):
    for name in ("store-a.sqlite", "store-b.sqlite"):
        with closing(sqlite3.connect(tmp_path / name)) as connection:
            connection.executescript((FOLDER / "store.sql").read_text("utf-8"))
    with open_store(tmp_path, "lapan-a3") as store:
        desk = Desk(store, TAG_UTC_S - 5)
        assert all(message.kind != "event" for message in desk.sent)
        assert desk.targets == [("place", 2), ("Bogotá", 1)]
        assert desk.parameters["camera_alignment_deg"] == (0.1, -0.2)
        status = desk.status
        assert (status.has_orbit, status.pictures_taken, status.autonomy) == (True, 1, "forced")
        assert desk.ask(command(msg.HoldAutonomy, command_id="tilt")).reason == "parameters set: 1"
        desk.wait(6)
        assert desk.status.autonomy == "on"


@pytest.mark.parametrize("name", RECORDINGS)
def test_every_field_of_every_recorded_message_is_read(name):
    with (FOLDER / name).open("rb") as file:
        records = NonSeekingReader(file).iter_messages(log_time_order=False)
        written = [msgpack.unpackb(message.data) for _, _, message in records]
    header, *read = Recording(FOLDER / name, pytest.fail).read()
    assert header.profile == load_scenario(FOLDER / "scenario.toml").profile
    assert len(read) == len(written) > 5000
    _assert_kept(written, read)


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_recording_is_reported_exported_and_replayed(name, tmp_path):
    page = tmp_path / "report.html"
    assert run_here("report", FOLDER / name, "--out", page) == (0, f"{page}\n", "")
    assert "1 of 6 targets taken" in _words(page)
    assert "07:29:28 Tokyo 35.681° 139.767°" in _words(page)
    assert not re.search("<h2>(Sensor innovations|Bus)", page.read_text())

    exit_status, aem, errors = run_here("export", FOLDER / name)
    assert (exit_status, errors) == (0, "")
    assert "2026-07-25T07:29:28.750001 0.864256304934 0.226638668444 0.437541823712 -0.1012" in aem

    # Later flight code may decide otherwise, but it must be able to say where.
    exit_status, output, errors = run_here("replay", FOLDER / name, "--json")
    assert (exit_status, errors) == (1 if json.loads(output)["first"] else 0, "")
    assert json.loads(output)["cycles"] > 0


def test_the_run_folder_is_reported_and_exported(tmp_path):
    folder = shutil.copytree(FOLDER / "run", tmp_path / "run")
    assert run_here("report", folder).exit_status == 0
    words = _words(folder / "report.html")
    assert "07:29:28 Tokyo 35.681° 139.767° 0.004°" in words
    assert not re.search("<h2>(Sensor innovations|Bus)", (folder / "report.html").read_text())
    events = map(json.loads, (folder / "events.jsonl").read_bytes().splitlines())
    assert [event["event"] for event in events if event["event"] not in words] == []

    aem = run_here("export", folder).output
    samples = re.findall(r"^2026-\S+ ", aem, flags=re.MULTILINE)
    assert len(samples) == len((folder / "truth.csv").read_bytes().splitlines()) - 1
    assert "2026-07-25T07:27:50.000000 -0.843171814930 -0.188614085571 -0.502041843141" in aem
