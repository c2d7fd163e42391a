"""What the benchmarks share: LAPAN-A3 at nadir, its figures from a run's truth, and targets."""

import csv
import json
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, Limit
from benchmarks.processes import ROOT
from config.profile import RAD_S_PER_RPM
from config.profile_reader import load_profile
from config.scenario import Target
from gnc.maths.vectors import Array

SPACECRAFT = "lapan-a3"
PROFILE = ROOT / f"config/data/profiles/{SPACECRAFT}.toml"
ORBIT = ROOT / f"config/data/scenarios/{SPACECRAFT}.tle"
SETTLING_H = 6.0

_TRUTH_STEP_S = 10.0
_POOR_START = "nutation_deg = 1.0\nmomentum_error_deg = 3.0\npitch_wheel_rpm = 5100\n"


def write_scenario(
    path: Path, hours: float, *, settled: bool = False, longest_cycle_s: float | None = None
) -> Path:
    """Unless `settled`, it starts with nutation, and with its bias short and askew."""
    path.write_text(
        f'spacecraft = "{SPACECRAFT}"\norbit = {json.dumps(str(ORBIT))}\nduration_h = {hours}\n'
        f'seed = 1\ntruth_step_s = {_TRUTH_STEP_S}\n[initial]\nstate = "nadir"\n'
        + ("" if settled else _POOR_START)
        + (f"[flight]\nlongest_cycle_s = {longest_cycle_s}\n" if longest_cycle_s else "")
    )
    return path


def cruise_figures(run: Path) -> list[Figure]:
    """From the rows of truth.csv after the time for settling."""
    summary = json.loads((run / "summary.json").read_text())
    with (run / "truth.csv").open() as file:
        header = next(csv.reader(file))

    def columns(*names: str, kind: type = float) -> Array:
        return np.loadtxt(
            run / "truth.csv",
            kind,
            delimiter=",",
            skiprows=1 + round(SETTLING_H * 3600 / _TRUTH_STEP_S),
            usecols=[header.index(name) for name in names],
        )

    q, wheels_nms = columns("qw", "qx", "qy", "qz"), columns("hx_nms", "hy_nms", "hz_nms")
    position_km = columns("x_km", "y_km", "z_km")
    anti_normal = np.cross(columns("vx_km_s", "vy_km_s", "vz_km_s"), position_km)
    inertia_kg_m2 = np.array(summary["truth"]["inertia_kg_m2"])
    momentum_nms = columns("wx_rad_s", "wy_rad_s", "wz_rad_s") @ inertia_kg_m2 + wheels_nms
    rpm = wheels_nms[:, 1] / load_profile(SPACECRAFT).wheels.rotor_inertia_kg_m2 / RAD_S_PER_RPM
    _, pitch_axis, camera_axis = np.eye(3)
    nadir_deg = _p99_angle_deg(_to_gcrs(q, camera_axis), -position_km)
    bias_deg = _p99_angle_deg(_to_gcrs(q, momentum_nms), anti_normal)
    figures = (
        ("time at nadir, %", 100 * np.mean(columns("mode", kind=str) == "nadir"), Limit(least=98)),
        ("nadir error at p99, deg", nadir_deg, Limit(most=0.3)),
        ("bias direction at p99, deg", bias_deg, Limit(most=0.3)),
        ("nutation at p99, deg", _p99_angle_deg(momentum_nms, pitch_axis), Limit(most=0.05)),
        ("pitch wheel at its slowest, rpm", rpm.min(), Limit(least=5200)),
        ("pitch wheel at its fastest, rpm", rpm.max(), Limit(most=5800)),
        ("mean attitude-control power, W", columns("adcs_power_w").mean(), Limit(most=4)),
        ("ground commands", summary["ground_commands"], Limit(most=0)),
    )
    return [Figure(name, float(value), limit=limit) for name, value, limit in figures]


def _to_gcrs(q_gcrs_from_body: Array, vector_body: Array) -> Array:
    scalar, axis = q_gcrs_from_body[:, :1], q_gcrs_from_body[:, 1:]
    twice = 2 * np.cross(axis, vector_body)
    return vector_body + scalar * twice + np.cross(axis, twice)


def _p99_angle_deg(a: Array, b: Array) -> float:
    angle_rad = np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1))
    return float(np.degrees(np.percentile(angle_rad, 99)))


def made_up(count: int, seed: int = 0) -> tuple[Target, ...]:
    """Made-up targets, in clusters as real ones are."""
    rng = np.random.default_rng(seed)
    centres_deg = rng.uniform((-45, -180), (65, 180), (60, 2))
    places_deg = centres_deg[rng.integers(0, 60, count)] + rng.normal(0, 4, (count, 2))
    return tuple(
        Target(name=f"place {n}", lat_deg=lat, lon_deg=(lon + 180) % 360 - 180)
        for n, (lat, lon) in enumerate(places_deg.tolist())
    )
