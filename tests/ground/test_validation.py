"""`onboard validate`: it passes as shipped, fails on wrong physics, and its page is current."""

import json
import math
from argparse import Namespace
from pathlib import Path

import pytest
from msgspec.structs import replace

from cli import validate
from config.profile_reader import load_profile
from ground.validation import coils, dynamics, moon, opportunities, suite
from ground.validation.flown import FLOWN
from ground.validation.result import ValidationResult, as_table

A2, A3 = load_profile("lapan-a2"), load_profile("lapan-a3")
PAGE = Path(__file__).parents[2] / "docs" / "validation.md"


@pytest.fixture(scope="module")
def comparisons():
    return suite.compare_with_flight()


@pytest.fixture
def run_command(monkeypatch, capsys):
    """The command's exit status and output, had the experiments given these comparisons."""

    def run(comparisons, as_json):
        monkeypatch.setattr(suite, "compare_with_flight", lambda: comparisons)
        return validate.execute(Namespace(json=as_json)), capsys.readouterr()

    return run


def with_coil_areas(profile, factor):
    coils = tuple(replace(coil, area_m2=factor * coil.area_m2) for coil in profile.coils)
    return replace(profile, coils=coils)


def with_products_of_inertia(profile, factor):
    inertia_kg_m2 = tuple(
        tuple(value if i == j else factor * value for j, value in enumerate(row))
        for i, row in enumerate(profile.body.inertia_kg_m2)
    )
    return replace(profile, body=replace(profile.body, inertia_kg_m2=inertia_kg_m2))


def with_wheels(profile, **values):
    return replace(profile, wheels=replace(profile.wheels, **values))


def test_every_result_is_within_its_tolerance(comparisons):
    assert len({comparison.result for comparison in comparisons}) == 43
    assert [comparison for comparison in comparisons if not comparison.passed] == []


def test_the_page_holds_the_table_that_the_command_prints(comparisons, run_command):
    exit_status, output = run_command(comparisons, as_json=False)
    assert exit_status == 0
    assert f"\n\n{output.out}\n" in PAGE.read_text()


def test_json_has_plain_numbers_for_each_result(comparisons, run_command):
    exit_status, output = run_command(comparisons, as_json=True)
    records = json.loads(output.out)
    assert exit_status == 0
    assert [record["result"] for record in records] == [each.result for each in comparisons]
    for record in records:
        assert record.keys() == {"result", "flown", "simulated", "tolerance", "unit", "passed"}
        assert abs(record["simulated"] - record["flown"]) <= record["tolerance"]
        assert record["passed"] is True


@pytest.mark.parametrize(("as_json", "verdict"), [(False, "FAIL"), (True, '"passed": false')])
def test_one_failure_fails_the_command(run_command, as_json, verdict):
    near, far = (
        ValidationResult("near", 10, 11, 1, "s", 1),
        ValidationResult("far", 10, 8.9, 1, "s", 1),
    )
    exit_status, output = run_command([near, far], as_json)
    assert exit_status == 1
    assert output.out.count(verdict) == 1
    assert "1 of 2" in output.err


def test_a_result_that_is_not_a_number_fails():
    assert "FAIL" in as_table([ValidationResult("lost", 10, math.nan, 1, "s", 1)])


@pytest.mark.parametrize(
    ("experiment", "profile"),
    [
        (lambda a3: coils.coil_run(a3, FLOWN.coil_runs[0]), A3),
        (coils.precession, A3),
        (coils.quarter_orbit_declination, A3),
        (coils.bias_from_x_coil, A2),
    ],
    ids=["coil run", "precession", "declination", "A2 bias"],
)
def test_a_doubled_coil_area_doubles_the_result_and_fails(comparisons, experiment, profile):
    wrong = experiment(with_coil_areas(profile, 2))
    (right,) = (each for each in comparisons if each.result == wrong.result)
    assert not wrong.passed
    assert wrong.simulated == pytest.approx(2 * right.simulated, rel=0.05)


def test_a_wrong_rotor_inertia_fails_the_nutation_period():
    """This is the value that the off-nadir paper prints."""
    assert not dynamics.nutation_period(with_wheels(A3, rotor_inertia_kg_m2=5.8e-4)).passed


@pytest.mark.parametrize("spin", FLOWN.spins, ids=lambda spin: spin.spacecraft)
def test_a_body_without_products_of_inertia_fails_the_spin_axis(spin):
    balanced = with_products_of_inertia(load_profile(spin.spacecraft), 0)
    assert not dynamics.spin_axis(balanced, spin).passed


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("spacecraft", "flown_x_deg_s", "flown_z_deg_s"),  # the thesis's table 6.13
    [("lapan-a1", -0.291, 0.167), ("lapan-a2", 1.072, 0.220), ("lapan-a3", 0.098, -0.005)],
)
def test_the_spin_axis_leans_as_flown_only_with_the_shipped_sign_of_the_products(
    spacecraft, flown_x_deg_s, flown_z_deg_s, sign
):
    (spin,) = (each for each in FLOWN.spins if each.spacecraft == spacecraft)
    profile = with_products_of_inertia(load_profile(spacecraft), sign)
    x, _, z = dynamics.mean_spin_body_rad_s(profile, spin)
    apart_rad = math.remainder(
        math.atan2(z, x) - math.atan2(flown_z_deg_s, flown_x_deg_s), math.tau
    )
    assert (abs(apart_rad) < math.radians(30)) == (sign == 1)


def test_wheels_too_weak_to_reach_the_roll_fail_the_z_wheel():
    assert not dynamics.z_wheel(with_wheels(A2, max_torque_nm=1e-3), FLOWN.mombasa[1]).passed


@pytest.mark.parametrize("flown", FLOWN.moon, ids=["first", "second"])
def test_the_moon_fails_without_parallax(flown):
    at_the_centre = replace(flown, alt_km=-6378.0)
    assert not any(angle.passed for angle in moon.moon_direction(at_the_centre))


def test_a_wider_camera_fails_the_counts_at_nadir():
    wide = replace(A3, camera=replace(A3.camera, field_of_view_deg=26.8))
    failed = [each.result for each in opportunities.palu(wide) if not each.passed]
    assert failed == ["Palu opportunities at nadir"]
    assert not opportunities.nadir_revisits(wide).passed
