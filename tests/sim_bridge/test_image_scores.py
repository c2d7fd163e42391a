"""Image scores against geometry that is worked out here, by differences and closed forms."""

import math

import erfa
import numpy as np
import pytest
from msgspec.structs import replace

from bus.messages import Area
from config.scenario import Initial, TruthOverrides
from sim_bridge.imaging.footprint import Coverage
from sim_bridge.imaging.sharpness import motion_mtf
from tests.sim_bridge.rig import A3, DIWATA, altered, itrs_from_gcrs, matrices
from tests.sim_bridge.test_camera_and_power import warm_rig
from tests.sim_bridge.test_camera_runs import AGILE, run

ALIGNED = TruthOverrides(camera_misalignment_deg=(0.0, 0.0))
PIXEL_RAD = 1.167e-6
EDGE = math.tan(math.radians(1.43 / 2))


def fly(profile=AGILE, trigger=None, **fields):
    rig = warm_rig(profile, truth=ALIGNED, truth_step_s=0.05, **fields)
    run(rig, 1.0, **(trigger or {}))
    rig.listen(2 + (trigger or {}).get("duration_s", 0))
    return rig


def pose(row):
    turn = itrs_from_gcrs(row.utc_s)
    return turn @ row.position_gcrs_km * 1e3, turn @ matrices(row.q_gcrs_from_body)


def ground_m(row, x=0.0, y=0.0):
    """By walking down the ray until its height is the target's."""
    point_m, axes = pose(row)
    for _ in range(60):
        point_m = point_m + axes @ (x, y, 1) * (erfa.gc2gd(1, point_m)[2] - 800)
    return point_m


def around(rig, utc_s):
    index = np.abs(rig.truth("utc_s") - utc_s).argmin()
    return rig.rows[index - 2], rig.rows[index], rig.rows[index + 2]


def scene_px_s(rig, utc_s, y=0.0):
    before, now, after = around(rig, utc_s)
    point_m = ground_m(now, y=y)
    first, last = ((point_m - origin_m) @ axes for origin_m, axes in map(pose, (before, after)))
    return (last[:2] / last[2] - first[:2] / first[2]) / (after.utc_s - before.utc_s) / PIXEL_RAD


def paper_mtfs(velocity_px_s, rate_hz, stages):
    along, across = np.abs(velocity_px_s)
    phases = (math.pi / 2 * stages * share for share in (across / along, along / rate_hz - 1))
    return [math.sin(phase) / phase for phase in phases]


def distance_km(a_deg, b_deg):
    a_m, b_m = (erfa.gd2gc(1, *np.radians(place[::-1]), 0.0) for place in (a_deg, b_deg))
    return np.linalg.norm(a_m - b_m) / 1e3


def test_the_formulas_at_known_blurs():
    velocity_px_s = np.array([(-1000, 0), (1000, 31.25), (-1031.25, 0), (1000, 90), (0, 0)])
    smear, mismatch = motion_mtf(velocity_px_s, np.full(5, 1000.0), 32)
    assert smear == pytest.approx([1, 2 / math.pi, 1, 0, 0])
    assert mismatch == pytest.approx([1, 1, 2 / math.pi, 1, 0])


@pytest.mark.parametrize(("bias_tilt_deg", "stages"), [(0, 8), (25, 2)])
def test_a_spot_is_scored_by_the_motion_of_a_ground_point_in_the_image(bias_tilt_deg, stages):
    """The tilted bias makes the camera look aside, where the line's ends differ."""
    line = replace(AGILE.camera.line, tdi_stages=(stages,))
    profile = altered(A3, camera={"line": line, "pixel_urad": 1.167, "field_of_view_deg": 1.43})
    initial = Initial(state="nadir", momentum_error_deg=bias_tilt_deg)
    trigger = {"tdi_stages": stages, "line_rate_hz": (11000.0,)}
    rig = fly(profile, trigger, initial=initial, seed=3)
    (image,) = rig.images
    centre, *ends = (
        paper_mtfs(scene_px_s(rig, image.start_utc_s, y), 11000, stages) for y in (0, EDGE, -EDGE)
    )
    assert 0.05 < image.mtf < 0.95
    assert [image.mtf_smear, image.mtf_mismatch] == pytest.approx(centre, abs=3e-4)
    assert image.mtf == pytest.approx(np.prod(centre), abs=3e-4)
    assert image.mtf_edge == pytest.approx(np.prod(ends, axis=1).min(), abs=3e-4)

    before, now, after = around(rig, image.start_utc_s)
    steps_m = [ground_m(now, *xy) - ground_m(now) for xy in ((PIXEL_RAD, 0), (0, PIXEL_RAD))]
    assert image.gsd_m == pytest.approx(np.linalg.norm(steps_m, axis=1).prod() ** 0.5, rel=1e-4)
    moved_km = np.linalg.norm(ground_m(after) - ground_m(before)) / 1e3
    assert image.ground_speed_km_s == pytest.approx(moved_km / (after.utc_s - before.utc_s), 1e-4)
    lon, lat, _ = erfa.gc2gd(1, ground_m(now, EDGE, EDGE))
    assert min(distance_km(np.degrees([lat, lon]), corner) for corner in image.footprint) < 1e-3


def test_a_strip_takes_its_worst_sample_and_sweeps_its_footprint():
    profile = altered(AGILE, camera={"pixel_urad": 2 * 1.167})
    probe = fly(profile, {"tdi_stages": 8})
    velocity_px_s = scene_px_s(probe, probe.images[0].start_utc_s) / 2
    good_hz = float(-velocity_px_s[0])
    rates_hz = (good_hz, 1.1 * good_hz, good_hz, good_hz, good_hz)
    trigger = {"tdi_stages": 8, "duration_s": 4.0, "line_rate_hz": rates_hz}
    (image,) = fly(profile, trigger).images
    expected = paper_mtfs(velocity_px_s, 1.1 * good_hz, 8)
    assert [image.mtf_smear, image.mtf_mismatch] == pytest.approx(expected, abs=3e-3)
    swath_km = 2 * EDGE * image.gsd_m / (2 * PIXEL_RAD) / 1e3
    corners = image.footprint
    assert distance_km(corners[0], corners[-1]) == pytest.approx(swath_km, rel=2e-3)
    length_km = distance_km(corners[0], corners[len(corners) // 2 - 1])
    assert length_km == pytest.approx(4 * image.ground_speed_km_s, rel=2e-3)


def test_coverage_adds_up_over_the_images_of_one_area():
    (probe,) = fly(trigger={"tdi_stages": 8, "duration_s": 8.0}).images
    (lat0, lon0), (lat1, lon1) = probe.footprint[0], probe.footprint[16]
    lat_deg, lon_deg = np.mean(probe.footprint, axis=0).tolist()
    heading_rad = erfa.pas(*np.radians([lon0, lat0, lon1, lat1]))
    length_km = distance_km((lat0, lon0), (lat1, lon1))
    place = {"lat_deg": lat_deg, "lon_deg": lon_deg, "azimuth_deg": math.degrees(heading_rad)}
    area, other = (Area(**place, length_km=length_km, width_km=km) for km in (2.0, 3.0))
    rig = warm_rig(AGILE, truth=ALIGNED)
    for n, asked in enumerate((area, other, area, None)):
        run(rig, 1.0 + 2 * n, n, tdi_stages=8, duration_s=2.0, area=asked)
    rig.listen(10)
    assert [i.coverage for i in rig.images] == pytest.approx([0.25, 0.25, 0.5, None], abs=0.005)
    assert distance_km(rig.images[0].area[0], rig.images[0].area[2]) == pytest.approx(
        length_km, 1e-2
    )


@pytest.mark.parametrize("seed", range(8))
def test_coverage_is_the_share_of_points_inside_any_patch(seed):
    rng = np.random.default_rng(seed)
    lat_deg, lon_deg = [(90.0, 0.0), (-40.0, 180.0), (71.0, -12.0), (0.0, 0.0)][seed % 4]
    azimuth_deg = rng.uniform(-180, 180)
    area = Area(
        lat_deg=lat_deg, lon_deg=lon_deg, azimuth_deg=azimuth_deg, length_km=60, width_km=20
    )
    lon, lat, azimuth = np.radians([lon_deg, lat_deg, azimuth_deg])
    east, north = erfa.s2c(lon + math.pi / 2, 0), erfa.s2c(lon, lat + math.pi / 2)
    axes = erfa.rz(azimuth, np.eye(3))[:2, :2] @ [north, east]
    points_km = rng.uniform((-30, -10), (30, 10), (200_000, 2))
    coverage, seen = Coverage(area), np.zeros(len(points_km), bool)
    for _ in range(5):
        centre_km, sides_km = rng.uniform((-30, -10), (30, 10)), rng.normal(0, 10, (2, 2))
        corners_km = centre_km + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) @ sides_km
        seen |= (np.abs((points_km - centre_km) @ np.linalg.inv(sides_km)) < 1).all(axis=1)
        patch_m = erfa.gd2gc(1, lon, lat, 0.0) + 1e3 * corners_km @ axes
        assert coverage.add(np.array([patch_m, -patch_m])) == pytest.approx(seen.mean(), abs=4e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length_km", [5e-324, 1e-200, 1e-7, 1.0, 1e4])
@pytest.mark.parametrize("width_km", [5e-324, 1e-7, 1.0, 1e4])
def test_coverage_of_any_area_that_a_trigger_can_name(length_km, width_km):
    area = Area(lat_deg=0, lon_deg=0, azimuth_deg=0, length_km=length_km, width_km=width_km)
    coverage = Coverage(area)
    square_m = np.array(
        [(6378137, y, z) for y, z in 5e3 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])]
    )
    assert coverage.add(np.array([square_m + np.array([-6e6, 6e6, 0])])) == 0
    share = min(10 / length_km, 1) * min(10 / width_km, 1)
    assert coverage.add(np.array([square_m])) == pytest.approx(share, rel=0.02)
    assert len(coverage.outline_itrs_m) >= 4
    assert np.isfinite(coverage.outline_itrs_m).all()


def test_a_frame_camera_has_a_square_and_no_mtf():
    (image,) = fly(altered(DIWATA, camera={"pixel_urad": 8.0})).images
    side_km = math.radians(DIWATA.camera.field_of_view_deg) * image.gsd_m / 8e-6 / 1e3
    sides_km = [distance_km(image.footprint[n - 1], image.footprint[n]) for n in range(4)]
    assert sides_km == pytest.approx([side_km] * 4, rel=2e-3)
    assert (image.mtf_smear, image.mtf_mismatch, image.mtf, image.mtf_edge) == (None,) * 4


def test_a_frame_camera_that_runs_sweeps_its_square_along_the_ground():
    probe = fly(DIWATA)
    (square,) = probe.images
    side_km = distance_km(*square.footprint[:2])
    (lat_deg, lon_deg), size_km = np.mean(square.footprint, axis=0).tolist(), 80
    area = Area(lat_deg=lat_deg, lon_deg=lon_deg, azimuth_deg=0, length_km=size_km, width_km=80)
    (strip,) = fly(DIWATA, {"duration_s": 4.0, "area": area}).images
    # The Earth's turn takes the square sideways, so that it draws a band wider than its side.
    along, across = np.abs(scene_px_s(probe, square.start_utc_s))
    width_km = side_km * (along + across) / math.hypot(along, across)
    expected_km2 = side_km**2 + 4 * strip.ground_speed_km_s * width_km
    assert strip.coverage * size_km**2 == pytest.approx(expected_km2, rel=0.01)
    corners_km = np.array([erfa.gd2gc(1, *np.radians(c[::-1]), 0.0) for c in strip.footprint]) / 1e3
    outlined_km2 = np.linalg.norm(np.cross(corners_km, np.roll(corners_km, 1, 0)).sum(axis=0)) / 2
    assert outlined_km2 == pytest.approx(expected_km2, rel=0.01)


def test_a_camera_that_looks_past_the_earth_scores_nothing():
    area = Area(lat_deg=0, lon_deg=0, azimuth_deg=0, length_km=10, width_km=10)
    initial = Initial(state="separation", rate_deg_s=(0.0, 0.0, 0.0))
    rig = fly(trigger={"tdi_stages": 8, "duration_s": 2.0, "area": area}, initial=initial, seed=7)
    assert rig.in_body(rig.truth("position_gcrs_km"))[-1, 2] > 0
    (image,) = rig.images
    assert (image.gsd_m, image.mtf, image.coverage, image.footprint) == (None, 0, 0, ())
