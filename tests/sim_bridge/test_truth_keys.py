"""Each key of `[truth]` against its closed form, on both engines where it moves the body."""

from importlib.util import find_spec

import erfa
import numpy as np
import pytest

from bus.messages import CoilCurrent, WheelHoldRate, WheelSetSpeed
from config.profile import GYRO_NAMES
from config.scenario import Initial, TruthOverrides
from sim_bridge.body import draw_body
from sim_bridge.environment import Environment
from sim_bridge.kernel.environment import FIELD, environment_at
from tests.sim_bridge.rig import A3, AT_REST, START_UTC_S, Rig, altered, column, scenario

EXACT = altered(
    A3,
    gyros={"bias_deg_h": 0, "random_walk_deg_sqrt_h": 1e-9, "scale_error_ppm": 0, "quantum_deg": 0},
    magnetometer={"noise_t": 1e-15, "bias_t": 0},
)
X, Y, Z = np.eye(3)
needs_basilisk = pytest.mark.skipif(not find_spec("Basilisk"), reason="needs the extra `basilisk`")
on_both_engines = pytest.mark.parametrize(
    "engine", ["builtin", pytest.param("basilisk", marks=needs_basilisk)]
)


def rig_with(profile=EXACT, initial=AT_REST, engine="builtin", seed=1, **keys):
    return Rig(profile, initial, engine=engine, seed=seed, truth=TruthOverrides(**keys))


def field_gcrs_t(elapsed_s, **keys):
    table = Environment(scenario(truth=TruthOverrides(**keys))).chunk_at(0.0).table
    return np.array(environment_at(table, elapsed_s)[4])


@pytest.mark.parametrize("world", ["commissioned", "as_built"])
def test_the_scales_multiply_the_commissioned_body(world):
    plain = draw_body(A3, 4, TruthOverrides())
    body = draw_body(A3, 4, TruthOverrides(world=world, inertia_scale=1.25, dipole_scale=3))
    assert body.inertia_kg_m2 == pytest.approx(1.25 * np.array(plain.inertia_kg_m2))
    assert body[1] == pytest.approx(3 * np.array(plain.residual_dipole_body_a_m2))


@on_both_engines
@pytest.mark.parametrize(
    ("keys", "axis"),
    [
        ({"inertia_scale": 2.0}, X),
        ({"reversed": ("wheel_x",)}, -X),
        ({"swapped": (("wheel_z", "wheel_x"),)}, Z),
        ({"swapped": (("wheel_x", "wheel_z"),), "reversed": ("wheel_z",)}, -Z),
    ],
)
def test_a_wheel_turns_the_body_about_its_true_axis(engine, keys, axis):
    rig = rig_with(engine=engine, dipole_scale=0, **keys)
    rig.power("wheel_x")
    rig.send(WheelSetSpeed, device="wheel_x", speed_rad_s=20.0)
    assert rig.listen(10, "wheel_x")[-1].speed_rad_s == pytest.approx(20, abs=0.5)
    wheel_nms = 20 * A3.wheels.rotor_inertia_kg_m2 * axis
    inertia = keys.get("inertia_scale", 1) * np.array(draw_body(A3, 1, TruthOverrides())[0])
    assert rig.rows[-1].wheel_momentum_body_nms == pytest.approx(wheel_nms, abs=1e-4)
    assert inertia @ rig.rows[-1].rate_body_rad_s == pytest.approx(-wheel_nms, abs=1e-4)


@pytest.mark.parametrize(
    ("names", "holds"), [(("wheel_x",), False), (("gyro_x",), False), (("wheel_x", "gyro_x"), True)]
)
def test_a_drives_own_loop_runs_away_if_one_of_its_two_devices_is_reversed(names, holds):
    rig = rig_with(reversed=names)
    rig.power("wheel_x", "gyro_x")
    rig.send(WheelHoldRate, device="wheel_x", body_rate_rad_s=0.005, valid_for_s=60.0)
    rig.listen(50)
    size = abs(rig.rows[-1].rate_body_rad_s[0]) / 0.005
    assert size == pytest.approx(1, abs=0.1) if holds else size > 5


@on_both_engines
@pytest.mark.parametrize(
    ("keys", "winding", "sign"),
    [
        ({"reversed": ("coil_x",)}, 0, -1),
        ({"swapped": (("coil_x", "coil_y"),)}, 1, 1),
        ({"field_error_t": 2e-5}, 0, 1),
    ],
)
def test_a_coil_pushes_along_its_true_axis_in_the_true_field(engine, keys, winding, sign):
    rig, coil = rig_with(engine=engine, dipole_scale=0, **keys), A3.coils[winding]
    rig.power("coil_x")
    rig.send(CoilCurrent, device="coil_x", current_a=A3.coils[0].max_current_a, valid_for_s=9.0)
    rig.listen(5)
    dipole_a_m2 = sign * coil.turns * coil.area_m2 * A3.coils[0].max_current_a * np.array(coil.axis)
    impulse_nms = 5 * np.cross(dipole_a_m2, rig.in_body(field_gcrs_t(2.5, **keys))[0])
    miss_nms = rig.momentum_body_nms()[-1] - impulse_nms
    assert np.linalg.norm(miss_nms) < 0.02 * np.linalg.norm(impulse_nms)


@on_both_engines
@pytest.mark.parametrize(
    ("keys", "matrix"),
    [
        ({"reversed": ("gyro_y",)}, [X, -Y, Z]),
        ({"swapped": (("gyro_x", "gyro_y"), ("gyro_y", "gyro_z"))}, [Z, X, Y]),
        ({"gyro_misalignment_deg": (5, -2, 1)}, erfa.rv2m(np.radians([5, -2, 1]))),
        ({"world": "as_built", "gyro_misalignment_deg": (0, 0, 0), "bus_loss": 0}, [X, Y, Z]),
    ],
)
def test_the_gyros_sense_along_their_true_axes(engine, keys, matrix):
    rate_deg_s = (0.1, -0.2, 0.3)
    rig = rig_with(EXACT, Initial(state="separation", rate_deg_s=rate_deg_s), engine, **keys)
    rig.power(*GYRO_NAMES, period_s=0.2)
    heard = {m.device: m for m in reversed(rig.listen(0.5))}
    sensed = [heard[name].angle_rad / heard[name].interval_s for name in GYRO_NAMES]
    assert np.degrees(sensed) == pytest.approx(np.dot(matrix, rate_deg_s), abs=3e-4)


@pytest.mark.parametrize(
    ("keys", "times"),
    [({"gyro_bias_scale": 10}, 10), ({"gyro_bias_scale": 0.5}, 0.5), ({"world": "as_built"}, 5)],
)
def test_the_gyro_bias_is_so_many_times_the_profiles_at_each_turn_on(keys, times):
    profile = altered(EXACT, gyros={"bias_deg_h": 3600, "bias_time_constant_s": 1})
    rig = rig_with(profile, dipole_scale=0, bus_delay_s=0, bus_jitter_s=0, bus_loss=0, **keys)
    heard = []
    for _ in range(150):
        rig.power(*GYRO_NAMES, period_s=0.01)
        heard += [m for m in rig.listen(0.015) if m.device in GYRO_NAMES]
        rig.power()
        rig.listen(2)
    rates_deg_s = np.degrees(column(heard, "angle_rad") / column(heard, "interval_s"))
    assert rates_deg_s.std() == pytest.approx(times, rel=0.12)


@pytest.mark.parametrize(
    ("keys", "matrix"),
    [
        ({"magnetometer_scale": (1.1, 0.95, 1.0)}, [1.1 * X, 0.95 * Y, Z]),
        ({"magnetometer_bias_t": (5e-6, 0, -3e-6)}, [X, Y, Z]),
        ({"reversed": ("magnetometer_z",), "magnetometer_bias_t": (0, 0, 1e-6)}, [X, Y, -Z]),
        ({"swapped": (("magnetometer_x", "magnetometer_y"),)}, [Y, X, Z]),
        ({"field_error_t": 5e-7}, [X, Y, Z]),
    ],
)
def test_the_magnetometer_reads_a_matrix_times_the_field_and_a_bias(keys, matrix):
    rig = rig_with(**keys)
    rig.power("magnetometer", period_s=5.0)
    (reading,) = rig.listen(5, "magnetometer")
    expected_t = np.dot(matrix, rig.in_body(field_gcrs_t(5.0, **keys))[-1])
    expected_t += keys.get("magnetometer_bias_t", 0)
    assert reading.field_body_t == pytest.approx(expected_t, abs=1e-11)


@pytest.mark.parametrize(
    ("keys", "rms_t"), [({"field_error_t": 5e-7}, 5e-7), ({"world": "as_built"}, 3e-7)]
)
def test_the_field_error_has_its_rms_and_changes_along_the_orbit(keys, rms_t):
    off, igrf = (Environment(scenario(truth=TruthOverrides(**k))).chunk_at(0.0) for k in (keys, {}))
    error_t = (off.table - igrf.table)[:, FIELD : FIELD + 3]

    def rms(vectors):
        return np.sqrt(np.mean(np.sum(vectors**2, axis=1)))

    assert rms(error_t) == pytest.approx(rms_t, rel=0.15)
    assert rms(error_t[1:] - error_t[:-1]) < 0.2 * rms_t  # in 20 s
    assert rms(error_t[60:] - error_t[:-60]) > rms_t  # in 20 minutes


@pytest.mark.parametrize(("error_s", "drift_ppm"), [(3, -20), (0, 0)])
def test_the_clock_is_off_by_what_is_given(error_s, drift_ppm):
    rig = rig_with(world="as_built", clock_error_s=error_s, clock_drift_ppm=drift_ppm)
    rig.sim.advance(1000.0)
    off_s = rig.sim.clock_s - START_UTC_S - 1000
    assert off_s == pytest.approx(error_s + drift_ppm * 1e-3, abs=1e-6)
