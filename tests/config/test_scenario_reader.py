import shutil
from pathlib import Path
from typing import Any

import pytest
from sgp4.io import fix_checksum

from config.errors import InputError
from config.scenario import Fault
from config.scenario_reader import load_scenario
from config.shipped import BENCH_SCENARIO, DEMO_SCENARIO
from config.times import parse_utc

ORBIT = BENCH_SCENARIO.with_name("lapan-a3.tle")
HEAD = """spacecraft = "lapan-a3"
orbit = 'orbits\\a.tle'
start = 2026-07-25T09:00:00+02:00
duration_h = 2
"""


def write(folder: Path, text: str) -> Path:
    (folder / "orbits").mkdir()
    shutil.copy(ORBIT, folder / "orbits" / "a.tle")
    (folder / "places.csv").write_text("name,lat,lon\nQuito,-0.18,-78.47\n")
    (folder / "run.toml").write_text(text)
    return folder / "run.toml"


def fault(device: str, kind: str) -> str:
    return f'[[fault]]\nat_h = 1\ndevice = "{device}"\nkind = "{kind}"\n'


def test_a_full_file(tmp_path: Path) -> None:
    rest = """format = 1
targets = "places.csv"
seed = 7
truth_step_s = 2
initial = { state = "nadir", pitch_wheel_rpm = 5100 }
flight = { max_off_nadir_deg = 35, calibrate_camera = false }
truth = { camera_misalignment_deg = [0.1, -0.9] }
stations = [{ name = "Kiruna", lat_deg = 67.86, lon_deg = 20.96 }]
"""
    scenario = load_scenario(write(tmp_path, HEAD + rest + fault("gyro_x", "bias") + "size = 0.1"))
    assert scenario.start_utc_s == parse_utc("2026-07-25T07:00Z")
    assert (scenario.duration_s, scenario.seed, scenario.truth_step_s) == (7200, 7, 2)
    assert [target.name for target in scenario.targets] == ["Quito"]
    assert [station.name for station in scenario.profile.stations] == ["Kiruna"]
    assert scenario.profile.flight.max_off_nadir_deg == 35
    assert scenario.initial.pitch_wheel_rpm == 5100
    assert scenario.truth.camera_misalignment_deg == (0.1, -0.9)
    assert scenario.faults == (Fault(at_h=1, device="gyro_x", kind="bias", size=0.1),)
    assert scenario.warnings == ()


def test_one_number_as_the_initial_rate(tmp_path: Path) -> None:
    path = write(tmp_path, HEAD + 'initial = { state = "separation", rate_deg_s = 4 }')
    assert load_scenario(path).initial.rate_deg_s == 4


def test_flags_stand_over_the_file(tmp_path: Path) -> None:
    path = write(tmp_path, HEAD + 'targets = "lost.csv"\nseed = 5')
    places = tmp_path / "places.csv"
    scenario = load_scenario(
        path, spacecraft="diwata-2", targets=places, start="2026-07-24", hours=1, seed=0
    )
    assert scenario.profile.name == "diwata-2"
    assert scenario.start_utc_s == parse_utc("2026-07-24")
    assert (scenario.duration_s, scenario.seed, len(scenario.targets)) == (3600, 0, 1)


@pytest.mark.parametrize("line", ['initial.state = "dual_spin"', "initial.pitch_wheel_rpm = 100"])
def test_a_start_that_needs_a_bias_is_refused_without_one(tmp_path: Path, line: str) -> None:
    with pytest.raises(InputError, match=r"diwata-2 has no"):
        load_scenario(write(tmp_path, HEAD + line), spacecraft="diwata-2")


def test_flags_in_place_of_a_file() -> None:
    scenario = load_scenario(None, spacecraft="lapan-a3", orbit=ORBIT)
    assert (scenario.start_utc_s, scenario.duration_s) == (scenario.elements.epoch_utc_s, 86400)


def test_warnings(tmp_path: Path) -> None:
    text = HEAD + "initial.rate_deg_s = [1, 0, 0]\n" + fault("gnss", "silent")
    scenario = load_scenario(write(tmp_path, text), start="2026-08-23", hours=0.5, satellite="ISS")
    parts = ("30 days before", "'ISS' was asked for", "rate_deg_s has no effect", "run is over")
    for part, warning in zip(parts, scenario.warnings, strict=True):
        assert part in warning


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("sede = 1", "unknown key 'sede'; did you mean 'seed'"),
        ("[initial]\nseed = 1", "initial: unknown key 'seed'; it belongs above the first"),
        ("nutation_deg = 1", r"it belongs under \[initial\]"),
        ("format = 2\nnovelty = 1", "format: the file has format 2"),
        ("seed = 1.5", "seed: expected a whole number, found 1.5"),
        ('initial.state = "tumbling"', "initial.state: 'tumbling' is unknown"),
        ("initial.pitch_wheel_rpm = 9000", "top speed"),
        ('initial = { state = "nadir", nutation_deg = 70 }', "the limit at nadir"),
        ("flight.tdi_stages = 32", "flight.tdi_stages: 32 is not among"),
        ("initial.rate_deg_s = [900, 0, 0]", "rate_deg_s: the limit"),
        ("initial.rate_deg_s = 900", "rate_deg_s: the limit"),
        ("initial.rate_deg_s = -1", "rate_deg_s: expected 0 or more"),
        ("initial.rate_deg_s = nan", "rate_deg_s"),
        ("flight.idle = 1", "flight: unknown key 'idle'; did you mean 'idle_mode'"),
        ("flight.camera_alignment_deg = [0, 9]", "camera_alignment_deg"),
        ("truth.tracker_misalignment_deg = [[0, 0, 0]]", "each of 2 star trackers"),
        ('truth.world = "as built"', "truth.world: .*did you mean 'as_built'"),
        ('truth.reversed = ["coil_w"]', "truth.reversed: lapan-a3 has no .* 'coil_w'; did you"),
        ('truth.reversed = ["gnss"]', "truth.reversed: lapan-a3 has no wheel, coil, gyro or"),
        ('truth.reversed = "coil_x"', "truth.reversed: expected a list"),
        ('truth.reversed = ["gyro_x", "gyro_x"]', "gyro_x is named twice"),
        ('truth.swapped = [["gyro_x", "gyro_x"]]', "gyro_x is named twice"),
        ('truth.swapped = [["gyro_x", "coil_x"]]', "not devices of one kind"),
        ('truth.swapped = ["gyro_x", "gyro_y"]', "truth.swapped #1: expected a list"),
        ("truth.inertia_scale = 0", "truth.inertia_scale: expected a number >= 0.1"),
        ("truth.magnetometer_bias_t = [5, 0, 0]", "magnetometer_bias_t #1: expected a number <="),
        ("truth.gyro_misalignment_deg = [90, 0, 0]", "gyro_misalignment_deg: the limit"),
        ("truth.field_error_t = 500", "field_error_t: expected a number <="),
        ("truth.clock_error_s = nan", "clock_error_s"),
        ("truth.bus_loss = 10", "bus_loss: expected a number <= 1"),
        (fault("star_tracker_3", "silent"), "fault #1: lapan-a3 has no device 'star_tracker_3'"),
        (fault("wheel_x", "noisy"), "does not apply to wheel_x"),
        (fault("camera", "stuck"), "does not apply to camera"),
        (fault("computer", "silent"), "does not apply to computer"),
        (fault("gnss", "reset"), "does not apply to gnss"),
        (fault("gyro_x", "bias"), "needs a size"),
        (fault("bus", "silent") + fault("gnss", "silent") + "size = 1", "fault #2: .*no size"),
    ],
)
def test_a_bad_file_is_refused(tmp_path: Path, rest: str, cause: str) -> None:
    with pytest.raises(InputError, match=rf"run\.toml: .*{cause}"):
        load_scenario(write(tmp_path, HEAD + rest))


@pytest.mark.parametrize(
    "line",
    [
        "magnetometer_scale = [1, 1, 1]",
        "magnetometer_bias_t = [0, 0, 0]",
        'reversed = ["magnetometer_x"]',
        'swapped = [["magnetometer_x", "magnetometer_y"]]',
    ],
)
def test_a_truth_key_needs_its_device(tmp_path: Path, line: str) -> None:
    with pytest.raises(InputError, match=r"truth\.\w+: lapan-a1 has no magnetometer$"):
        load_scenario(write(tmp_path, f"{HEAD}truth.{line}"), spacecraft="lapan-a1")


@pytest.mark.parametrize("key", ["spacecraft", "orbit", "duration_h"])
def test_a_missing_key(tmp_path: Path, key: str) -> None:
    with pytest.raises(InputError, match=f"the key '{key}' is missing"):
        load_scenario(write(tmp_path, HEAD.replace(f"{key} =", "#")))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"orbit": None}, "^without a scenario file, --orbit is needed"),
        ({"hours": 0}, "^--hours: expected a number > 0"),
        ({"hours": float("nan")}, "^--hours"),
        ({"seed": -1}, "^--seed"),
        ({"start": "03/04/2020"}, "^--start: .*ambiguous"),
    ],
)
def test_bad_flags(flags: dict[str, Any], cause: str) -> None:
    good: dict[str, Any] = {"spacecraft": "lapan-a3", "orbit": ORBIT}
    with pytest.raises(InputError, match=cause):
        load_scenario(None, **good | flags)


def test_an_orbit_that_decays_during_the_run(tmp_path: Path) -> None:
    *_, one, two = ORBIT.read_text().splitlines()
    orbit = tmp_path / "falling.tle"
    orbit.write_text(f"{fix_checksum(one[:53] + ' 50000-1' + one[61:])}\n{two}\n")
    load_scenario(None, spacecraft="lapan-a3", orbit=orbit, hours=1)
    with pytest.raises(InputError, match=r"falling\.tle: .*the orbit is"):
        load_scenario(None, spacecraft="lapan-a3", orbit=orbit, hours=2000)


@pytest.mark.parametrize(("path", "targets"), [(DEMO_SCENARIO, 3), (BENCH_SCENARIO, 1)])
def test_shipped_scenarios_load_without_a_warning(path: Path, targets: int) -> None:
    scenario = load_scenario(path)
    assert (len(scenario.targets), scenario.warnings) == (targets, ())
